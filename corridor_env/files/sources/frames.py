"""A DataFrame as a table."""

from typing import Any

import numpy as np

from corridor_env.files import tables
from corridor_env.files.tables import Column, Layout, Locations, Notes, Table

_SAMPLE = 200


def frame_table(frame: Any, layout: Layout, source: str = "the DataFrame") -> Table:
    tables.check_rows(source, len(frame))
    names = frame.index.names
    if frame.index.dtype.kind == "M" or any(
        x is not None and x not in frame.columns for x in names
    ):
        frame = frame.reset_index(allow_duplicates=True)
    header = [tables.trimmed(str(name)) for name in frame.columns]
    locations = Locations(source, np.arange(len(frame)), "row")
    rank = layout.rank(header)
    columns = [
        as_column(name, frame.iloc[:, k], locations)
        for k, name in enumerate(header)
        if k == 0
        or layout.wants(name, as_column(name, frame.iloc[:_SAMPLE, k], locations).values, rank)
    ]
    return Table(header, columns, locations, Notes())


def as_column(name: str, series: Any, locations: Locations) -> Column:
    if getattr(series.dtype, "numpy_dtype", series.dtype) in (np.float16, np.float32):
        series = _widened(series)
    try:
        codes, distinct = series.factorize()
    except (TypeError, NotImplementedError):  # Cells that are lists.
        codes, distinct = series.map(str).factorize()
    if distinct.dtype.kind == "M":
        cells = _stamps(distinct)
        # pandas drops the clock time if all are at midnight.
        cells = [f"{x} 00:00" if len(x) == 10 else x for x in cells]
    else:
        cells = list(map(tables.as_text, distinct.tolist()))
    if (codes < 0).any():
        cells.append("")
    values, merged = tables.factorize(cells)
    return Column(name, values, merged[codes], locations)


def _widened(series: Any) -> Any:
    """As float64, with the decimals that were written: 7.15, and not 7.150000095."""
    import pandas as pd

    narrow = series.to_numpy(getattr(series.dtype, "numpy_dtype", series.dtype), na_value=np.nan)
    distinct, codes = np.unique(narrow, return_inverse=True)
    is_whole = distinct == distinct.round()
    return pd.Series(np.where(is_whole, distinct, distinct.astype(str).astype(float))[codes])


def _stamps(distinct: Any) -> list[str]:
    try:
        return list(distinct.astype(str).tolist())
    except (OverflowError, NotImplementedError, ValueError):
        # Databases write 9999-12-31 for "no end", which a zone can push past Python's last year.
        return [f"{x}Z" for x in distinct.to_numpy("datetime64[s]")]
