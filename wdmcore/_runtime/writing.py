"""The one place where files are written. A failure leaves the old contents whole."""

from __future__ import annotations

import os
import shutil
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path

from wdmcore._errors import StorageError
from wdmcore._runtime.guard import FileName, Identity, check_not_an_input

_SQLITE = b"SQLite format 3\0"


def cannot_write(file: FileName, error: OSError) -> StorageError:
    return StorageError(f"cannot write {os.fspath(file)}: {error.strerror or error}")


def _is_device(path: Path) -> bool:
    """Pipes and the like, which must be written in place and not replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def check_writable(file: FileName) -> None:
    """Raise now, before a long computation, if this file could not be written after it."""
    path = Path(file)
    try:
        if path.is_dir():
            raise StorageError(f"cannot write {path}: it is a folder; name a file")
        if not path.parent.is_dir():
            raise StorageError(f"cannot write {path}: there is no folder {path.parent}")
        _check_replaceable(path)
        if not _is_device(path):
            tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise cannot_write(path, error) from None


def _check_replaceable(path: Path, inputs: set[Identity] | None = None) -> None:
    if not path.is_file():
        return
    if not os.access(path, os.W_OK):
        raise StorageError(f"cannot write {path}: it is read-only")
    check_not_an_input(path, inputs)
    with path.open("rb") as stream:
        if stream.read(len(_SQLITE)) == _SQLITE:
            raise StorageError(
                f"writing {path} would overwrite a study's store or other database; choose "
                "another name"
            )


def write_file(file: FileName, content: str | bytes, inputs: set[Identity] | None = None) -> None:
    """Write text as UTF-8, or bytes, all at once or not at all. It was made from `inputs`."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if _is_device(Path(file)):
            Path(file).write_bytes(data)
            return
        _check_replaceable(Path(file), inputs)
        path = Path(file).resolve()
        draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            with draft.open("wb") as stream:
                if path.is_file():  # first, so that no one else can ever read a private file
                    _copy_permissions(path, draft)
                stream.write(data)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(file, error) from None


def _copy_permissions(source: Path, target: Path) -> None:
    if hasattr(os, "chown"):
        status = source.stat()
        for owner in (-1, status.st_uid):  # anyone may keep the group, and only root the owner
            with suppress(PermissionError):
                os.chown(target, owner, status.st_gid)
    shutil.copymode(source, target)
