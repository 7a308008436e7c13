"""Replacing files so that a failure or Ctrl-C leaves all the old ones, or all the new."""

import contextlib
import shutil
import signal
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path

from .catalogue import UserError


def replace_files(
    folder: Path, contents: Mapping[Path, bytes | None], *, keep_modes: bool = False
) -> None:
    """Write each file, or remove it for None: all of them, or after a failure none.

    The files lie in `folder`, or one level below. They are first written to a hidden folder in it,
    since a rename is atomic only within a file system. With `keep_modes`, a new file gets the
    permissions of the one that it replaces.
    """
    with hidden_folder(folder) as staging:
        staged: dict[Path, Path | None] = {}
        for i, (path, data) in enumerate(contents.items()):
            staged[path] = None
            if data is not None:
                staged[path] = fresh = staging / f"{i}.new"
                with writing(path):
                    fresh.write_bytes(data)
                if keep_modes and path.exists():
                    shutil.copymode(path, fresh)
        with _uninterrupted():
            _move_into_place(staged, staging)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name this file or folder in an error that names none, such as that of a full disk."""
    try:
        yield
    except OSError as error:
        if error.filename is None and error.errno is not None:
            error.filename = str(path)
        raise


@contextlib.contextmanager
def hidden_folder(parent: Path) -> Iterator[Path]:
    """Create a temporary hidden folder in `parent`, and remove it afterwards.

    We do not use tempfile. On Windows its folder would leave the files private, and before Python
    3.13 it retries forever where it may not write.
    """
    folder = parent / f".dengue-{uuid.uuid4().hex[:12]}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _move_into_place(staged: Mapping[Path, Path | None], staging: Path) -> None:
    """Rename each staged file to its path, keeping the old ones in `staging` to undo a failure."""
    backups = {path: staging / f"{i}.old" for i, path in enumerate(staged)}
    new_folders = {path.parent for path in staged if not path.parent.exists()}
    done: list[Path] = []
    try:
        for path, fresh in staged.items():
            path.parent.mkdir(exist_ok=True)
            if path.exists():
                shutil.copy2(path, backups[path])
            if fresh is None:
                path.unlink(missing_ok=True)
            else:
                fresh.replace(path)
            done.append(path)
    except OSError as error:
        for undone in done:
            undone.unlink(missing_ok=True)
            if backups[undone].exists():
                backups[undone].rename(undone)
        for folder in new_folders:
            shutil.rmtree(folder, ignore_errors=True)
        raise UserError(
            f"{path} cannot be replaced ({error.strerror or error}), so nothing was changed. "
            "If it is open in another program, close it and run again."
        ) from None


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C and `kill` while files are renamed, as stopping halfway would mix two runs."""
    before = {kind: signal.signal(kind, signal.SIG_IGN) for kind in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler)
