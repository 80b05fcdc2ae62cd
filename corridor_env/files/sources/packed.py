"""The one file in a .gz or .zip, unpacked only once its size is known to be within the limit."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath

from corridor_env.files.tables import check_unpacked
from corridor_env.support.errors import InputError
from corridor_env.support.words import listing

ZIP, _GZIP = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b"
_MOST_LAYERS = 3
_COMPANIONS = ("readme", "licence", "license")


def unpacked(data: bytes, source: str, megabytes: int) -> bytes:
    """What is not packed comes back as it is, and so does a workbook."""
    try:
        for _ in range(_MOST_LAYERS + 1):
            if data.startswith(_GZIP):
                data = _from_gzip(data, source, megabytes)
            elif data.startswith(ZIP) and (inner := _from_zip(data, source, megabytes)) is not None:
                data = inner
            else:
                return data
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile) as error:
        kind = "a gzip" if data.startswith(_GZIP) else "an xlsx or zip"
        raise InputError(f"{source} is damaged or cut off, so not {kind} file: {error}") from None
    raise InputError(f"{source} is packed more than {_MOST_LAYERS} times over; unpack it")


def _from_gzip(data: bytes, source: str, megabytes: int) -> bytes:
    # The size that gzip states wraps at 4 GB, so a first pass counts.
    with gzip.open(io.BytesIO(data)) as file:
        while file.read(2**20):
            check_unpacked(source, file.tell(), megabytes)
    return gzip.decompress(data)


def _from_zip(data: bytes, source: str, megabytes: int) -> bytes | None:
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = set(archive.namelist())
    if "xl/workbook.bin" in names or {"mimetype", "content.xml"} <= names:
        raise InputError(f"{source} is an xlsb or OpenDocument file; save it as CSV or xlsx")
    if "[Content_Types].xml" in names:
        if not any(name.startswith("xl/") for name in names):
            raise InputError(f"{source} is a document, not a workbook; save its table as CSV")
        check_unpacked(source, sum(part.file_size for part in archive.infolist()), megabytes)
        return None
    files = [x for x in archive.infolist() if not x.is_dir() and not _stem(x).startswith(".")]
    files = [x for x in files if _stem(x) not in _COMPANIONS] or files
    if len(files) != 1:
        held = listing([repr(x.filename) for x in files]) or "nothing"
        raise InputError(f"{source} holds {held}, not one table; unpack the one to read")
    (part,) = files
    check_unpacked(source, part.file_size, megabytes)
    if part.flag_bits & 1:
        raise InputError(f"{source} has a password; unpack it")
    # Python unpacks the other methods without a bound, whatever size is stated.
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{source} is packed by another method than deflate; unpack it")
    with archive.open(part) as file:
        return file.read(part.file_size)


def _stem(part: zipfile.ZipInfo) -> str:
    return PurePosixPath(part.filename).stem.lower()
