"""A reader's own copies: a new notebook from the template, and JupyterLab on ours."""

import json
import os
import re
import sys
from pathlib import Path

from ..notebook.parameters import quoted
from ..notebook.records import IN_CHECKOUT, SHIPPED
from .running.atomic import replace_files, writing
from .running.catalogue import NAMES, UserError
from .running.stored import as_json, keep_pictures

TEMPLATE = Path(__file__).parent / "templates" / "starter.ipynb"
COPY = Path("dengue-notebooks")


def new_notebook(name: str) -> Path:
    """Write the template under this name, unless such a file exists, and return its path."""
    path = Path(name.removesuffix(".ipynb") + ".ipynb")
    if not re.fullmatch(r"\w[\w .-]{0,80}\.ipynb", path.name):
        raise UserError(f"{name!r} cannot name a notebook: use letters, digits, spaces, _ and -.")
    notebook = json.loads(TEMPLATE.read_bytes())
    for cell in notebook["cells"]:
        spelled = path.name
        if cell["cell_type"] != "code":  # prose names the file in shell commands
            spelled = quoted(spelled)
        cell["source"] = [line.replace(TEMPLATE.name, spelled) for line in cell["source"]]
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with writing(path), path.open("xb") as file:
            file.write(as_json(notebook, sort_keys=True))
    except FileExistsError:
        raise UserError(f"{path} exists, and is left as it is: choose another name.") from None
    except OSError:
        if path.is_file():
            path.unlink()  # half a notebook would be in the way of the next attempt
        raise
    return path


def lab_folder() -> Path:
    """The checkout's notebooks, or else a copy in which earlier edits are kept."""
    if IN_CHECKOUT:
        return SHIPPED
    COPY.mkdir(exist_ok=True)
    for name in NAMES:
        file = f"{name}.ipynb"
        if not (COPY / file).exists():
            replace_files(COPY, {COPY / file: (SHIPPED / file).read_bytes()})
    return COPY.resolve()


def start_lab(folder: Path, port: int | None, browser: bool) -> None:
    """Start JupyterLab in this folder, for local connections only, and with Jupyter's token."""
    from jupyterlab.labapp import LabApp

    hook = f"{keep_pictures.__module__}.{keep_pictures.__name__}"
    options = [f"--ServerApp.root_dir={folder}", "--ip=127.0.0.1"]
    options += [f"--ContentsManager.pre_save_hook={hook}"]
    if port is not None:
        options.append(f"--port={port}")
    if not browser:
        options.append("--no-browser")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.append("--allow-root")
    # A kernel named python3 elsewhere on the machine would lack this library.
    os.environ.setdefault("JUPYTER_PREFER_ENV_PATH", "1")
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    LabApp.launch_instance(argv=options)
