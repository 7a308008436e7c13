"""How files are replaced, and how a command names them."""

import errno
import os
import shlex
import stat
from pathlib import Path
from types import SimpleNamespace

import pytest

from dengue_lib.notebook import parameters
from dengue_lib.suite.report.outputs import check_folder
from dengue_lib.suite.running.atomic import replace_files


def test_files_are_replaced_and_removed_together(tmp_path):
    kept, gone = tmp_path / "kept", tmp_path / "gone"
    kept.touch(mode=0o600)
    gone.touch()
    mode = stat.S_IMODE(kept.stat().st_mode)
    replace_files(tmp_path, {kept: b"new", gone: None}, keep_modes=True)
    assert list(tmp_path.iterdir()) == [kept] and kept.read_bytes() == b"new"
    assert stat.S_IMODE(kept.stat().st_mode) == mode


def test_a_full_disk_is_reported_with_the_name_of_the_file(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fail)
    with pytest.raises(OSError, match="No space left on device.*index.html"):
        replace_files(tmp_path, {tmp_path / "index.html": b"new"})
    assert not list(tmp_path.iterdir())


def test_a_folder_that_refuses_is_tried_once_and_none_is_private(tmp_path, monkeypatch):
    """On Windows, mode 0o700 makes what is moved out of a folder private too."""
    modes = []

    def refuse(path, mode=0o777):
        modes.append(mode)
        raise PermissionError(path)

    monkeypatch.setattr(os, "mkdir", refuse)
    for write in (lambda: check_folder(tmp_path, []), lambda: replace_files(tmp_path, {})):
        with pytest.raises(PermissionError):
            write()
    assert modes == [0o777, 0o777]


def test_commands_are_quoted_for_every_shell(monkeypatch):
    words = ["1/14", "my cases.csv", "a=b; c!=d", "$HOME", 'say "x"', "it's", ""]
    assert shlex.split(" ".join(map(parameters.quoted, words))) == words
    assert parameters.quoted("my cases.csv") == '"my cases.csv"'
    monkeypatch.setattr(parameters, "os", SimpleNamespace(name="nt"))
    assert parameters.quoted(r"C:\R&D\a.csv") == r'"C:\R&D\a.csv"'
