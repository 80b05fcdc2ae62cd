"""The one place where a user's file becomes text, and where we write one."""

import codecs
import contextlib
import errno
import json
import os
import stat
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from corridor_env.support.errors import InputError

AnyPath = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# As many as Linux follows in one path.
_MOST_LINKS = 40


def read_bytes(path: AnyPath, max_megabytes: int) -> bytes:
    limit = max_megabytes * 10**6
    try:
        with Path(path).open("rb") as file:
            # A pipe or a device reports no size, so the read is bounded too.
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if too_large or len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {max_megabytes} MB")
    return data


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's zero bytes, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    return None


def decode(data: bytes, source: AnyPath, encoding: str | None = None) -> str:
    """Text with plain newlines."""
    encoding = marked_encoding(data) or encoding or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line, byte = error.object.count(b"\n", 0, error.start) + 1, error.object[error.start]
        raise InputError(
            f"{source}, line {line}: byte 0x{byte:02x} is not {encoding} text; "
            "save the file as UTF-8"
        ) from None
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text(path: AnyPath, max_megabytes: int) -> str:
    return decode(read_bytes(path, max_megabytes), path)


def write_text(path: AnyPath, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def write_bytes(path: AnyPath, data: bytes) -> None:
    """Write a file all or nothing: a crash or a full disk leaves what was there before.

    A link is followed, and a pipe or a device is written into.
    """
    with _errors_naming(path):
        if (descriptor := _descriptor_named(path)) is not None:
            # Opening it again would erase what was printed to a redirected standard output.
            if sys.stdout is not None:
                sys.stdout.flush()
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        elif is_stream(path):
            Path(path).write_bytes(data)
        else:
            _replace(_file_behind(path), data)


def check_writable(path: AnyPath) -> None:
    """Raise now the OSError that `write_bytes` would raise, as far as it can be known."""
    with _errors_naming(path):
        if (descriptor := _descriptor_named(path)) is not None:
            os.fstat(descriptor)
        elif is_stream(path):
            # Opening a pipe to try it would end its reader's input.
            _check_permission(path)
        else:
            draft = _draft_beside(_file_behind(path))
            draft.touch()
            draft.unlink()


def is_stream(path: AnyPath) -> bool:
    """Whether it is a pipe, a device or an open descriptor, and so cannot be replaced."""
    target = Path(path)
    is_special = target.exists() and not (target.is_file() or target.is_dir())
    return is_special or _descriptor_named(path) is not None


def _descriptor_named(path: AnyPath) -> int | None:
    """1 for /dev/stdout, 3 for /dev/fd/3, and likewise for a link to one of them."""
    link = Path(path)
    for _ in range(_MOST_LINKS):
        if link.name.isdecimal() and os.path.realpath(link.parent) == os.path.realpath("/dev/fd"):
            return int(link.name)
        if not link.is_symlink():
            break
        link = link.parent / link.readlink()
    return None


def _file_behind(path: AnyPath) -> Path:
    """Where the path's links lead, if that is a new file or one that may be overwritten."""
    target = Path(os.path.realpath(path))
    with contextlib.suppress(FileNotFoundError):
        if stat.S_ISDIR(target.stat().st_mode):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        _check_permission(target)
    return target


def _check_permission(path: AnyPath) -> None:
    if not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".{uuid.uuid4().hex}.tmp")


def _replace(target: Path, data: bytes) -> None:
    draft = _draft_beside(target)
    try:
        with draft.open("wb") as file:
            _copy_permissions(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _copy_permissions(target: Path, draft: Path) -> None:
    """As far as we are allowed to, and the file system has them."""
    if not target.exists():
        return
    old = target.stat()
    if hasattr(os, "chown"):
        # Any member of a group may keep the group, but only root may keep another's ownership.
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.chown(draft, owner, group)
    with contextlib.suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))


@contextlib.contextmanager
def _errors_naming(path: AnyPath) -> Iterator[None]:
    """The user knows neither the draft's name nor, perhaps, where a link leads."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def to_json(content: Any, indent: int | None = 1) -> str:
    return json.dumps(content, indent=indent, allow_nan=False) + "\n"
