"""The limit of time holds even if its first exception is lost."""

import contextlib
import time

import pytest

from dengue_lib.dynamics.analysis.proofs import deadline


def work():
    for _ in range(3000):
        time.sleep(0.01)


def test_a_lost_interruption_is_repeated(monkeypatch):
    monkeypatch.setattr(deadline, "AGAIN", (0.5,))
    with pytest.raises(deadline.OutOfTime), deadline.deadline(0.2):
        with contextlib.suppress(deadline.OutOfTime):  # as in a callback of the garbage collector
            work()
        work()
