"""Values from the command line and from parameter files, matched to the notebooks."""

import codecs
import hashlib
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ...dynamics.equations.errors import did_you_mean
from ...notebook.parameters import Parameter, ParameterError, as_shown, as_typed, in_words
from .catalogue import COMPUTED, Notebook, UserError
from .plain_values import may_surprise, value_for
from .tags import INJECTED

LARGEST_FILE = 100_000  # bytes
LONGEST_LABEL = 60  # characters in a folder's name, since the length of a path is limited
LABEL_START, HASH_DIGITS = 50, 8  # a longer label keeps its start, and ends in a hash


@dataclass(frozen=True)
class Job:
    """One run of a notebook: the values to pass it, and all in which it differs from its table."""

    notebook: Notebook
    inject: dict[str, Any]
    changes: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    """What the reader may not expect about these values."""


def read_file(path: Path) -> dict[str, str]:
    """`name: value` lines, with each value as text: YAML itself would read 010 as 8."""
    text = _read_text(path)
    try:
        root = yaml.compose(re.sub("[\t\N{NO-BREAK SPACE}]", " ", text), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}," if mark else ""
        raise UserError(f"{path}{where} is not YAML: write lines such as 'C: 100'.") from None
    if not isinstance(root, yaml.MappingNode):
        raise UserError(f"{path} must hold lines such as 'C: 100', with a space after the colon.")
    found: dict[str, str] = {}
    for name, value in root.value:
        where = f"{path}, line {name.start_mark.line + 1}"
        if not (isinstance(name, yaml.ScalarNode) and isinstance(value, yaml.ScalarNode)):
            raise UserError(f"{where}: give one number for one name, as in 'C: 100'.")
        if name.value in found:
            raise UserError(f"{where}: {name.value} is given twice.")
        found[name.value] = value.value
    return found


def _read_text(path: Path) -> str:
    """The text of a small file, in UTF-8 or UTF-16."""
    with path.open("rb") as file:
        content = file.read(LARGEST_FILE + 1)
    if len(content) > LARGEST_FILE:
        raise UserError(f"{path} is too large for a parameter file: the limit is 100 kB.")
    encoding = "utf-8-sig"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    text = content.decode(encoding, errors="replace")  # a code page can only affect comments
    if "\0" in text:
        raise UserError(f"{path} is not text in a known encoding: save it as UTF-8.")
    return text


def plan(notebooks: Sequence[Notebook], given: Mapping[str, str]) -> list[Job]:
    """Each value goes to every notebook that has a parameter of its name, and is checked."""
    jobs, known = [], []
    for notebook in notebooks:
        try:
            job, names = _job(notebook, given)
        except ParameterError as error:
            raise UserError(f"{notebook.name}: {error}") from None
        jobs.append(job)
        known += names
    for name in given:
        if name not in known:
            hint = did_you_mean(name, dict.fromkeys(known))
            if not any(notebook.sources("code", "parameters") for notebook in notebooks):
                hint = "Values go to the cell that has the tag 'parameters', and no cell has it."
            raise UserError(f"There is no parameter {name!r}. {hint}")
    return jobs


def _job(notebook: Notebook, given: Mapping[str, str]) -> tuple[Job, list[str]]:
    """The job for one notebook, and the names by which its parameters can be set."""
    table = notebook.table()
    if table is None:
        return _job_without_table(notebook, given)
    in_cells = _known_values(notebook.assigned() | notebook.injected())
    for name in in_cells:
        if name not in table:
            cell = f"cell tagged '{INJECTED}'" if name in notebook.injected() else "parameters cell"
            raise ParameterError(f"Its {cell} sets {name}; the table has no such row.")
    asked = {
        table[name].variable: _located(table[name], value)
        for name, value in given.items()
        if name in table
    }
    if asked and not notebook.sources("code", "parameters"):
        raise UserError(f"{notebook.name} has no cell tagged 'parameters' to pass values to.")
    values = table.resolve(in_cells | asked)
    changes = table.changes(values)
    inject = {}
    if asked:
        inject = {table[name].variable: values[table[name].name] for name in (*asked, *changes)}
    names = [name for row in table for name in (row.name, row.variable)]
    left_over = _left_over(notebook, inject, asked)
    edited = {
        name: value
        for name, value in changes.items()
        if table[name].variable not in (*asked, *left_over)
    }
    notes = _notes_on_left_over(left_over)
    if edited:
        notes.append(f"its parameters cell overrides its table with {in_words(edited)}")
    return Job(notebook, inject, changes, notes), names


def _job_without_table(notebook: Notebook, given: Mapping[str, str]) -> tuple[Job, list[str]]:
    """Like `_job`, for a notebook that has a parameters cell but no table of parameters."""
    defaults = notebook.injected() | notebook.assigned()
    inject, notes = {}, []
    for name in filter(str.isidentifier, given):
        variable = Parameter(name, 0, "").variable  # lambda_ for lambda
        if variable not in defaults:
            continue
        default = defaults[variable]
        inject[variable] = value = value_for(name, given[name], default)
        if may_surprise(given[name], default, value):
            kind = "text" if isinstance(value, str) else "number"
            notes.append(f"{name} is passed as the {kind} {value!r}")
    notes += _notes_on_left_over(_left_over(notebook, inject, asked=inject))
    names = [*defaults, *(name.rstrip("_") for name in defaults)]
    return Job(notebook, inject, inject, notes), names


def _known_values(assigned: Mapping[str, Any]) -> dict[str, Any]:
    """Those values that can be read without running their cell."""
    return {name: value for name, value in assigned.items() if value is not COMPUTED}


def _left_over(notebook: Notebook, inject: Collection[str], asked: Collection[str]) -> list[str]:
    """The names for which an earlier run's injected cell wins over the parameters cell."""
    own = _known_values(notebook.assigned())
    names = [
        name for name, value in notebook.injected().items() if name not in own or own[name] != value
    ]
    if inject:  # papermill replaces that cell, so only what is passed again still counts
        return [name for name in names if name in inject and name not in asked]
    return names


def _notes_on_left_over(names: Sequence[str]) -> list[str]:
    """A note on these names, if there are any."""
    if not names:
        return []
    return [
        f"an earlier run left a cell tagged '{INJECTED}', which sets {', '.join(names)}. "
        "Delete that cell to use the values of the parameters cell."
    ]


def _located(row: Parameter, given: str) -> str:
    """The value, made an absolute path if it names a file.

    The user gives a path from the current folder, but a notebook runs in its own folder.
    """
    if row.kind != "file" or not row.check(given):
        return given
    path = Path(given).expanduser()
    if not path.is_file():
        raise ParameterError(f"{row.name}: there is no file {given!r}.")
    return str(path.resolve())


def folder_for(overrides: Sequence[Mapping[str, Any]]) -> Path:
    """`outputs` for the papers' values; otherwise a folder named after the overrides."""
    pairs = [(name, value) for each in overrides for name, value in each.items()]
    pairs = [(name, v if isinstance(v, int | float) else str(v)) for name, v in pairs]
    changes = sorted({(name, as_typed(value)) for name, value in pairs})
    if not changes:
        return Path("outputs")
    texts = {value for _, value in pairs if isinstance(value, str)}
    words = []
    for name, value in changes:
        if value in texts:
            value = re.sub(r"[^\w.-]", "_", as_shown(value))
        words.append(f"{name}-{value}".replace("/", "over"))
    label = "_".join(words)
    if texts:  # two files of one name, or texts that differ in a sign, must not share a folder
        label = _with_hash(label, repr(changes))
    elif len(label) > LONGEST_LABEL:
        label = _with_hash(label, label)
    return Path("runs", label)


def _with_hash(label: str, identity: str) -> str:
    """The start of a label, made distinct by a hash of `identity`."""
    digest = hashlib.sha256(identity.encode()).hexdigest()
    return f"{label[:LABEL_START]}_{digest[:HASH_DIGITS]}"
