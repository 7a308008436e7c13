"""A limit on the time of a symbolic computation, which SymPy itself does not offer."""

import contextlib
import ctypes
import threading
from collections.abc import Iterator

AGAIN = (3, 3, 3)  # seconds: Python ignores an exception that lands in a finaliser or a callback


class OutOfTime(BaseException):
    """The time is up. This is not an Exception, so that no `except` in SymPy catches it."""


@contextlib.contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """Raise OutOfTime in this thread once the time is up. Signals would not work on Windows."""
    thread, error = ctypes.c_ulong(threading.get_ident()), ctypes.py_object(OutOfTime)
    done = threading.Event()

    def interrupt() -> None:
        """Raise OutOfTime in the computing thread, with CPython's call for that purpose."""
        for wait in (seconds, *AGAIN):
            if done.wait(wait):
                return
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, error)

    timer = threading.Thread(target=interrupt)
    timer.start()
    try:
        yield
    finally:
        done.set()
        timer.join()
