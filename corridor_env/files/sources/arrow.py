"""Parquet and Arrow files, through pyarrow."""

import re
from typing import Any

from corridor_env.files.tables import check_rows, check_unpacked
from corridor_env.support.errors import InputError, describe_failure

_PARQUET, _ARROW_FILE, _ARROW_STREAM = MARKS = (b"PAR1", b"ARROW1", b"\xff\xff\xff\xff")
# In Arrow, each packed buffer's true size comes just before its LZ4 or Zstandard frame.
_FRAME = re.compile(rb"\x04\x22\x4d\x18|\x28\xb5\x2f\xfd")


def read_frame(data: bytes, source: str, megabytes: int) -> Any:
    try:
        import pyarrow
    except ImportError:
        raise InputError(
            f"{source} is Parquet or Arrow, which needs: pip install 'corridor-env[parquet]'"
        ) from None
    try:
        table = (_parquet if data.startswith(_PARQUET) else _arrow)(data, source, megabytes)
        check_rows(source, table.num_rows)
        return table.to_pandas()
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{source} is damaged or cut off ({describe_failure(error)})") from None


def _parquet(data: bytes, source: str, megabytes: int) -> Any:
    from pyarrow import BufferReader, parquet

    about = parquet.read_metadata(BufferReader(data))
    check_rows(source, about.num_rows)
    size = 0
    for group in map(about.row_group, range(about.num_row_groups)):
        for k in range(group.num_columns):
            # A run of equal values is stored once, but each takes its place in memory.
            width, chunk = max(about.schema.column(k).length or 0, 8), group.column(k)
            size += max(chunk.total_uncompressed_size, width * chunk.num_values)
    check_unpacked(source, size, megabytes)
    # As a dictionary, a text that repeats stays stored once.
    names = [about.schema.column(k).path for k in range(about.num_columns)]
    return parquet.ParquetFile(BufferReader(data), read_dictionary=names).read()


def _arrow(data: bytes, source: str, megabytes: int) -> Any:
    from pyarrow import ipc

    starts = (frame.start() for frame in _FRAME.finditer(data))
    sizes = (int.from_bytes(data[k - 8 : k], "little") for k in starts if k % 8 == 0)
    # Other data may look like a frame's start, but hardly with such a size before it.
    check_unpacked(source, sum(size for size in sizes if size < 2**44), megabytes)
    return (ipc.open_file if data.startswith(_ARROW_FILE) else ipc.open_stream)(data).read_all()
