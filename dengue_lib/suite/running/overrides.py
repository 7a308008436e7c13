"""Values from the command line and from parameter files, matched to the notebooks."""

import codecs
import contextlib
import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from ...dynamics.equations.errors import did_you_mean
from ...notebook.parameters import Parameter, ParameterError, as_shown, as_typed, number, quoted
from .catalogue import COMPUTED, Notebook, UserError

LARGEST_FILE = 100_000  # bytes
LONGEST_LABEL = 60  # characters in a folder's name, since the length of a path is limited
LABEL_START, HASH_DIGITS = 50, 8  # a longer label keeps its start, and ends in a hash


@dataclass(frozen=True)
class Job:
    """A notebook, the values to pass it, and all in which it then differs from its table."""

    notebook: Notebook
    inject: dict[str, Any]
    changes: dict[str, Any]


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
    table, in_cell = notebook.table(), notebook.assigned()
    if table is None:
        return _job_without_table(notebook, in_cell, given)
    in_cell = {name: value for name, value in in_cell.items() if value is not COMPUTED}
    for name in in_cell:
        if name not in table:
            raise ParameterError(f"Its parameters cell sets {name}; the table has no such row.")
    asked = {
        table[name].variable: _located(table[name], value)
        for name, value in given.items()
        if name in table
    }
    if asked and not notebook.sources("code", "parameters"):
        raise UserError(f"{notebook.name} has no cell tagged 'parameters' to pass values to.")
    values = table.resolve(in_cell | asked)
    changes = table.changes(values)
    inject = {}
    if asked:
        inject = {table[name].variable: values[table[name].name] for name in (*asked, *changes)}
    names = [name for row in table for name in (row.name, row.variable)]
    return Job(notebook, inject, changes), names


def _job_without_table(
    notebook: Notebook, in_cell: Mapping[str, Any], given: Mapping[str, str]
) -> tuple[Job, list[str]]:
    """The same for a notebook whose parameters are only what its parameters cell sets."""
    rows = [Parameter(name, 0, "") for name in given if name.isidentifier()]
    inject = {}
    for row in rows:  # a row knows its variable: lambda_ for lambda
        if row.variable in in_cell:
            inject[row.variable] = _like(in_cell[row.variable], row.name, given[row.name])
    names = [*in_cell, *(name.rstrip("_") for name in in_cell)]
    return Job(notebook, inject, inject), names


def _located(row: Parameter, given: str) -> str:
    """A notebook runs in its own folder, but a path is meant from where the user stands."""
    if row.kind != "file" or not row.check(given):
        return given
    path = Path(given).expanduser()
    if not path.is_file():
        raise ParameterError(f"{row.name}: there is no file {given!r}.")
    return str(path.resolve())


def _like(default: Any, name: str, given: str) -> Any:
    """A value of the default's kind, for a notebook without a table: range(5.0) would fail."""
    if isinstance(default, str):
        return given
    if default is None or isinstance(default, list | dict | tuple):
        with contextlib.suppress(ParameterError):
            return number(name, given)
        if default is None:
            return given
        return _collection(name, given, dict if isinstance(default, dict) else list)
    if isinstance(default, bool) and given.lower() in ("true", "false"):
        return given.lower() == "true"
    value = number(name, given)
    if isinstance(default, int) and value.is_integer():
        return int(value)
    return value


def _collection(name: str, given: str, kind: type) -> Any:
    """A list or a dictionary, written in JSON, which is read and never run."""
    with contextlib.suppress(ValueError, RecursionError):
        if isinstance(value := json.loads(given, parse_constant=str), kind):
            return value
    example = '{"a": 0.4}' if kind is dict else "[0.4, 0.5]"
    raise ParameterError(f"{name} is a {kind.__name__}: write it in JSON, as in {quoted(example)}.")


def folder_for(overrides: Sequence[Mapping[str, Any]]) -> Path:
    """`outputs` for the papers' values; otherwise a folder named after the overrides."""
    pairs = [(name, value) for each in overrides for name, value in each.items()]
    pairs = [(name, str(v) if isinstance(v, list | dict) else v) for name, v in pairs]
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
    # Two files of one name, or texts that differ in a sign, must not share a folder.
    if texts or len(label) > LONGEST_LABEL:
        digest = hashlib.sha256((repr(changes) if texts else label).encode()).hexdigest()
        label = f"{label[:LABEL_START]}_{digest[:HASH_DIGITS]}"
    return Path("runs", label)
