"""Writing files so that a failure leaves the old contents whole."""

from __future__ import annotations

import os
import tempfile
import uuid
from pathlib import Path

from wdmcore._errors import StorageError

FileName = str | os.PathLike[str]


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
        if path.exists() and not os.access(path, os.W_OK):
            raise StorageError(f"cannot write {path}: it is read-only")
        if not _is_device(path):
            tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise cannot_write(path, error) from None


def write_file(file: FileName, content: str | bytes) -> None:
    """Write text as UTF-8, or bytes, all at once or not at all."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if _is_device(Path(file)):
            Path(file).write_bytes(data)
            return
        path = Path(file).resolve()
        draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            draft.write_bytes(data)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(file, error) from None
