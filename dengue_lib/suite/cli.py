"""The `dengue` command: `arguments.py` reads the line, and `commands.py` does the work."""

import io
import signal
import sys
from collections.abc import Sequence

from ..dynamics.equations.errors import ModelError
from ..notebook.parameters import ParameterError
from . import commands
from .arguments import parser
from .running.catalogue import UserError
from .running.slow_imports import skip_iri_grammar

BAD_INPUT = 2
INTERRUPTED = 130  # as a shell reports Ctrl-C: 128 and the number of the signal


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 0 for success, 1 if a notebook fails or differs, 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal may lack Greek letters
    _treat_termination_as_interrupt()
    skip_iri_grammar()
    try:
        options = parser().parse_args(arguments)
        return commands.BY_NAME[options.command](options)
    except (UserError, ParameterError, ModelError) as error:
        print(f"dengue: {error}", file=sys.stderr)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"dengue: {where}{error.strerror or error}", file=sys.stderr)
    except KeyboardInterrupt as interrupt:
        for note in getattr(interrupt, "__notes__", []):  # the cells that were running
            print(f"dengue: {note}", file=sys.stderr)
        print("dengue: interrupted; earlier outputs are as they were.", file=sys.stderr)
        return INTERRUPTED
    return BAD_INPUT


def _treat_termination_as_interrupt() -> None:
    """Let `kill` and a closed terminal act as Ctrl-C does, so that the kernels are stopped too."""
    for name in ("SIGTERM", "SIGHUP"):
        kind = getattr(signal, name, None)  # Windows has no SIGHUP
        if kind is not None and signal.getsignal(kind) == signal.SIG_DFL:
            signal.signal(kind, signal.default_int_handler)
