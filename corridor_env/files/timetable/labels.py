"""The names of vertiports and corridors in a column."""

import re
import unicodedata
from collections.abc import Collection

import numpy as np

from corridor_env.files.tables import Column, Notes
from corridor_env.support.arrays import Ints
from corridor_env.support.words import listing

_MOST_NOTES = 3


def whole(cell: str) -> str:
    """pandas writes 1 as 1.0 in a column that has gaps."""
    return found[1] if (found := re.fullmatch(r"(\d+)[.,]0*", cell)) else cell


def read_labels(
    column: Column, notes: Notes, missing: Collection[str] = (), kept: Collection[str] = ()
) -> tuple[tuple[str, ...], Ints]:
    """The names in natural order, and each row's index, or -1. Case does not count."""
    if all(whole(x).isdecimal() or x.casefold() in missing for x in column.values):
        column = column.map(lambda cell: cell if cell in kept else whole(cell))
    counts = dict(zip(column.values, np.bincount(column.codes).tolist(), strict=True))
    spellings: dict[str, list[str]] = {}
    for cell in sorted(counts, key=lambda x: (counts[x], x.istitle(), x), reverse=True):
        if (key := " ".join(unicodedata.normalize("NFKC", cell).casefold().split())) not in missing:
            spellings.setdefault(key, []).append(cell)
    keys = sorted(spellings, key=lambda x: (re.sub(r"\d+", lambda m: m[0].zfill(20), x), x))
    for same in [spellings[key] for key in keys if len(spellings[key]) > 1][:_MOST_NOTES]:
        notes.remarks.append(f"{listing([repr(cell) for cell in same])} are taken to be the same.")
    alike = [(x, bare) for x in keys if x != (bare := x.strip(".,;:*")) and bare in spellings]
    for key, bare in alike[:_MOST_NOTES]:
        notes.warn(f"{spellings[key][0]!r} and {spellings[bare][0]!r} are kept apart.")
    index = {cell: k for k, key in enumerate(keys) for cell in spellings[key]}
    indices = np.array([index.get(x, -1) for x in column.values])
    return tuple(spellings[key][0] for key in keys), indices[column.codes]
