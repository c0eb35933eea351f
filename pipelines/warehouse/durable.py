"""Writing files so that a reader, or the next run after a crash, sees the old one or the new one."""

import hashlib
import os
from pathlib import Path


def sha256_of(path: Path) -> str:
    """A file's SHA-256, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def flush(path: Path) -> None:
    """Force a file, or a folder's list of names, onto the disk."""
    if path.is_dir() and os.name == "nt":
        return
    handle = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def put_in_place(finished: Path, target: Path) -> None:
    """Rename a finished file or folder, once it is safe on the disk."""
    flush(finished)
    finished.replace(target)
    flush(target.parent)


def write_whole(target: Path, content: bytes) -> None:
    """Replace a file's content at one stroke."""
    partial = target.with_name(f".{target.name}.partial")
    try:
        partial.write_bytes(content)
        put_in_place(partial, target)
    finally:
        partial.unlink(missing_ok=True)
