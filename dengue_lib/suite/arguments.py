"""The arguments of the `dengue` command, and its help."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from ..notebook.records import VERSION
from .running.catalogue import UserError

TIMEOUT = 900  # seconds for each notebook
PURPOSES = {
    "list": "list the notebooks, or one notebook's parameters",
    "reproduce": "run notebooks; write their outputs and a report",
    "check": "compare a fresh run with the outputs stored in a notebook",
    "new": "write a notebook from which to check a paper of your own",
    "lab": "open JupyterLab on the notebooks",
}


def parser() -> argparse.ArgumentParser:
    """The parser of the whole command line. Its result names the subcommand as `command`."""
    main = _Parser(prog="dengue", description="Reproduce papers on dengue, claim by claim.")
    main.add_argument("--version", action="version", version=f"dengue {VERSION}")
    subparsers = main.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands = {}
    for name, purpose in PURPOSES.items():
        commands[name] = subparsers.add_parser(name, help=purpose, description=purpose)
    commands["list"].add_argument("notebook", nargs="?", metavar="NOTEBOOK")
    _describe_reproduce(commands["reproduce"])
    _describe_check(commands["check"])
    commands["new"].add_argument("name", metavar="NAME")
    _describe_lab(commands["lab"])
    return main


def _describe_reproduce(command: argparse.ArgumentParser) -> None:
    """Add the arguments of `dengue reproduce`."""
    add = command.add_argument
    many: dict[str, Any] = {"action": "append", "default": []}
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="a name or a path; by default all of ours")
    add("-p", dest="values", nargs=2, metavar=("NAME", "VALUE"), help="set a parameter", **many)
    add("-f", dest="files", type=Path, metavar="FILE.yaml", help="read parameters", **many)
    add("--out", type=Path, metavar="DIR", help="by default outputs/, or runs/... with overrides")
    _add_timeout(command)


def _describe_check(command: argparse.ArgumentParser) -> None:
    """Add the arguments of `dengue check`."""
    add = command.add_argument
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="by default this folder's, or else ours")
    add("--update", action="store_true", help="store the fresh outputs as the new baseline")
    _add_timeout(command)


def _describe_lab(command: argparse.ArgumentParser) -> None:
    """Add the arguments of `dengue lab`."""
    add = command.add_argument
    add("folder", nargs="?", type=Path, metavar="FOLDER", help="open this folder instead")
    add("--port", type=int)
    add("--no-browser", dest="browser", action="store_false")


def _add_timeout(command: argparse.ArgumentParser) -> None:
    """Add `--timeout`."""
    limit = f"for each notebook (default {TIMEOUT})"
    command.add_argument("--timeout", type=seconds, default=TIMEOUT, metavar="SECONDS", help=limit)


def seconds(text: str) -> float:
    """A positive number. argparse puts this function's name into its complaint."""
    if not float(text) > 0:
        raise ValueError(text)
    return float(text)


class _Parser(argparse.ArgumentParser):
    """Takes any negative number as a value, and reports a slip in one line."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # argparse would take the values -1e-5 and -1/14 for unknown flags. It has no public
        # setting for this, so a test guards the private one.
        self._negative_number_matcher = re.compile(r"-[\d.]|-inf|-nan")

    def error(self, message: str) -> NoReturn:
        """Raise, where argparse would print its usage and exit."""
        raise UserError(f"{message}. See {self.prog} --help.")
