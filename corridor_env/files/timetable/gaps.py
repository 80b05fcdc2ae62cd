"""Rows that are no flights: those without a time or an origin, footers and totals.

Cells whose formulas failed, or were never calculated, are dealt with here too.
"""

from collections.abc import Collection

import numpy as np

from corridor_env.files.tables import (
    CELL_ERRORS,
    FOOTER,
    GAPS,
    RECALCULATE,
    TOTAL,
    UNCALCULATED,
    Column,
    Notes,
    Table,
)
from corridor_env.files.timetable import names
from corridor_env.files.timetable.clock import read_moment
from corridor_env.support.arrays import Bools
from corridor_env.support.errors import InputError
from corridor_env.support.words import listing

_NO_TIME = GAPS | {
    f(x) for x in ("cancelled", "canceled", "cnl") for f in (str, str.title, str.upper)
}
_MOST_LINES = 10


def flight_rows(
    table: Table, origin: Column, time: Column, dates: list[Column], given: Collection[str]
) -> Bools:
    """Which rows are flights. `given` are the vertiports that the user names."""
    footer = _footers(table.columns[0], origin, time, given)
    no_time = time.rows_where(_NO_TIME.__contains__)
    for part in dates:
        no_time |= part.rows_where(GAPS.__contains__)
    no_origin = origin.rows_where(_no_names(table, origin, given).__contains__)
    causes = {
        "as footers or totals": footer,
        "for want of a time": no_time & ~footer,
        "for want of an origin": no_origin & ~no_time & ~footer,
    }
    gaps, locations = (no_time | no_origin) & ~footer, table.locations
    told, is_one_cause = [], sum(rows.any() for rows in causes.values()) == 1
    for cause, rows in causes.items():
        if count := int(rows.sum()):
            shown = [locations.label(k) for k in np.flatnonzero(rows)[:_MOST_LINES]]
            shown += [f"{count - len(shown):,} more"] * (count > len(shown))
            where = f"{locations.unit}{'s' * (count > 1)} {listing(shown, len(shown))}"
            told.append(f"{count:,} " * (not is_one_cause) + f"{cause} ({where})")
    if 2 * gaps.sum() > (~footer).sum():
        used = listing([repr(x.name) for x in (origin, time, *dates)])
        raise InputError(
            f"{locations.source} is mostly gaps: {(gaps | footer).sum():,} of {len(gaps):,} rows "
            f"would be left out, {listing(told)}; "
            f"check that {used} are the right columns"
        )
    if count := int((gaps | footer).sum()):
        are = "row is" if count == 1 else "rows are"
        table.notes.warn(f"{count:,} {are} left out, {listing(told)}.")
    return np.asarray(~(gaps | footer))


def check_formulas(used: list[Column], extra: list[Column], notes: Notes) -> None:
    """Both hold only the rows that are flights."""
    for column in used:
        if UNCALCULATED in column.values:
            raise column.error(UNCALCULATED, f"a formula that has no stored value; {RECALCULATE}")
    for column in extra:
        if UNCALCULATED in column.values and not names.is_other_event(column.name):
            notes.warn(
                f"{column.name!r} is not used, and has formulas without stored values; if it "
                f"bears on the flights, {RECALCULATE}."
            )


def warn_of_failed_corridors(corridor: Column, notes: Notes) -> None:
    if errors := sorted(CELL_ERRORS.intersection(corridor.values)):
        notes.warn(f"flights with {listing(errors)} in {corridor.name!r} may take any corridor.")


def _footers(first: Column, origin: Column, time: Column, given: Collection[str]) -> Bools:
    found = np.zeros(len(time.codes), bool)
    for column in {first, origin, time}:
        counts = None
        # Cells that start with a digit are many, and are no footers unless like "12 rows".
        wordy = [k for k, x in enumerate(column.values) if not "0" <= x < ":" or x[-1] in "sd."]
        for k in wordy:
            cell = column.values[k]
            if cell not in given and (FOOTER.match(cell) or TOTAL.fullmatch(cell)):
                counts = np.bincount(column.codes) if counts is None else counts
                rows = column.codes == k
                cells = (time.values[x] for x in np.unique(time.codes[rows]))
                has_clock = all(map(read_moment, cells))
                # An airline or a vertiport may be called Total, and has flights like any other.
                if column is origin or column is time:
                    found |= rows & (not has_clock or (counts[k] == 1 and " " not in cell))
                elif not has_clock and len(origin.values) == 1:
                    found |= rows
    return found


def _no_names(table: Table, origin: Column, given: Collection[str]) -> frozenset[str]:
    """NA may be a name. It is a gap if `names` lacks it, or if it alone is not quoted, as in R."""
    gaps = GAPS - set(given)
    if given or "NA" not in origin.values:
        return gaps
    others = sorted(set(origin.values) - GAPS)[:3]
    if others and all(map(table.is_quoted, others)) and not table.is_quoted("NA"):
        return gaps
    table.notes.warn(
        f"'NA' in {origin.name!r} is read as a vertiport, but could mark rows without one; "
        "--names without it leaves them out."
    )
    return gaps - {"NA"}
