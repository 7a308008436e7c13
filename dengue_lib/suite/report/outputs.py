"""The files of a run, taken from the executed notebooks and moved into place at the very end."""

import base64
import contextlib
import functools
import importlib.metadata
import platform
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...notebook import records
from ...notebook.records import outputs_of
from ..running.atomic import hidden_folder, replace_files
from ..running.catalogue import NAMES, SIGNATURE, Notebook, UserError, read
from ..running.stored import as_json, without_frames
from .findings import Findings

PACKAGES = ("dengue-lib", "numpy", "scipy", "sympy", "pandas", "matplotlib", "rebop", "heyoka")


def prepare() -> None:
    """Load what a report needs. This takes seconds, so it is done while the notebooks run."""
    from . import pages

    pages.templates()
    _versions()


def check_folder(folder: Path, notebooks: Sequence[Notebook]) -> None:
    """Refuse, before any waiting, a folder where a run could not write or would do harm."""
    for notebook in notebooks:
        target = folder / notebook.name
        for path in (target, *target.parents):
            if path.exists() and not path.is_dir():
                raise UserError(f"{path} is a file, so the outputs cannot go to {target}.")
        if (target / f"{notebook.name}.ipynb").resolve() == notebook.path:
            raise UserError(f"The outputs would overwrite {notebook.path}: give another --out.")
    index = folder / "index.html"
    if index.exists() and SIGNATURE.encode() not in index.read_bytes():
        raise UserError(f"{index} is not a report of ours: give another --out.")
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    with hidden_folder(nearest):  # raises if we may not write there
        pass


def publish(folder: Path, executed: Sequence[Notebook]) -> None:
    """Write the outputs of these notebooks, and a report on them and on those already there."""
    from . import pages

    earlier = {notebook.name: notebook for notebook in _earlier(folder)}
    contents: dict[Path, bytes | None] = {}
    for notebook in executed:
        for name, data in _files(notebook).items():
            contents[folder / notebook.name / name] = data
    everyone = earlier | {notebook.name: notebook for notebook in executed}
    for notebook in executed:
        page = pages.page(notebook, everyone)
        contents[folder / notebook.name / f"{notebook.name}.html"] = page.encode()
    order = [name for name in NAMES if name in everyone] + sorted(set(everyone) - set(NAMES))
    contents[folder / "index.html"] = pages.index([everyone[name] for name in order]).encode()
    for notebook in executed:
        if notebook.name in earlier:  # remove what only its earlier run wrote
            for name in _files(earlier[notebook.name]):
                contents.setdefault(folder / notebook.name / name, None)
    folder.mkdir(parents=True, exist_ok=True)
    replace_files(folder, contents)


def _earlier(folder: Path) -> Iterator[Notebook]:
    """The executed notebooks that earlier runs left in this folder."""
    for results in folder.glob("*/results.json"):
        path = results.parent / f"{results.parent.name}.ipynb"
        if path.is_file() and path.with_suffix(".html").is_file():
            with contextlib.suppress(UserError):
                yield read(path)


def _files(notebook: Notebook) -> dict[str, bytes]:
    """The content of each file of an executed notebook, but for its page."""
    found = Findings.of(notebook)
    about = {"parameters": found.parameters, "overrides": found.overrides, "versions": _versions()}
    edited = {"equations_edited": True} if found.edited else {}
    files = {
        f"{notebook.name}.ipynb": as_json(without_frames(notebook.content), sort_keys=True),
        "claims.json": as_json({"format": records.FORMAT, "claims": found.claims}),
        "results.json": as_json({"format": records.FORMAT, **edited, **found.results, **about}),
    }
    for figure, data in outputs_of(notebook.content, "figure"):
        stem = f"figure_{figure['number']}"
        files[f"{stem}.png"] = base64.b64decode("".join(data["image/png"]))
        files[f"{stem}.csv"] = records.unpack(figure["data"]).encode()
    for model, _ in outputs_of(notebook.content, "sbml"):
        files[f"{model['name']}.xml"] = records.unpack(model["data"]).encode()
    for name in files:
        if Path(name).name != name:
            raise UserError(f"{notebook.name} names a file outside its folder: {name!r}.")
    return files


@functools.cache
def _versions() -> dict[str, str]:
    """The engine, and the versions of Python and of the packages that a result depends on."""
    from ...dynamics.solvers.engines import engine_name

    found = {"python": platform.python_version(), "engine": engine_name(None)}
    for package in PACKAGES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            found[package] = importlib.metadata.version(package)
    return found
