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
    columns = [
        as_column(name, frame.iloc[:, k], locations)
        for k, name in enumerate(header)
        if k == 0 or layout.wants(name, as_column(name, frame.iloc[:_SAMPLE, k], locations).values)
    ]
    return Table(header, columns, locations, Notes())


def as_column(name: str, series: Any, locations: Locations) -> Column:
    try:
        codes, distinct = series.factorize()
    except (TypeError, NotImplementedError):  # Cells that are lists.
        codes, distinct = series.map(str).factorize()
    if distinct.dtype.kind == "M":
        cells = distinct.astype(str).tolist()
        # pandas drops the clock time if all are at midnight.
        cells = [f"{x} 00:00" if len(x) == 10 else x for x in cells]
    else:
        cells = list(map(tables.as_text, distinct.tolist()))
    if (codes < 0).any():
        cells.append("")
    values, merged = tables.factorize(cells)
    return Column(name, values, merged[codes], locations)
