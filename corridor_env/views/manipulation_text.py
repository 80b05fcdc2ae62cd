"""Each vertiport's best report, in words and a table."""

from collections.abc import Iterator

import numpy as np

from corridor_env.studies.manipulation.result import BestReport, Manipulation
from corridor_env.support.words import figure, listing, percent
from corridor_env.views.document import Block, Heading, Table, blocks
from corridor_env.views.rules import titled


def has_payments(result: Manipulation) -> bool:
    return any(any(x.curve.payments) for x in result.vertiports)


@blocks.register
def _blocks(result: Manipulation) -> list[Block]:
    return [
        Heading(titled(f"Misreporting rho to {result.coordinator}", result.game)),
        _conclusion(result),
        _table(result),
        *_remarks(result),
        *result.notes,
        "One vertiport lies at a time: it reports its rho times one factor, on all corridors. The "
        "last column says what its best report does to the promise. Costs are the true expected "
        "costs of an epoch in which all obey. The search tried "
        f"{sum(len(x.curve.reports) for x in result.vertiports):,} reports, and can miss a "
        "better lie.",
    ]


def _conclusion(result: Manipulation) -> str:
    liars = [x for x in result.vertiports if x.gain > 0]
    if not liars:
        has_warning = any(note.startswith("Warning:") for note in result.notes)
        return "No lie was found that pays" + ", but see the warning below" * has_warning + "."
    words = f"Lying pays for {len(liars):,} of {len(result.vertiports):,} vertiports."
    if broken := sum(x.promise_survives is False for x in liars):
        words += f" For {broken:,} of them, the best lie also breaks the promise."
    return words


def _table(result: Manipulation) -> Table:
    paid = has_payments(result)
    headers = ["vertiport", "rho", "truthful cost", *["truthful payment"] * paid, "best report"]
    headers += ["factor", "cost then", *["payment then"] * paid, "gain", "share saved", "promise"]
    rows = [
        [
            x.vertiport,
            figure(x.rho),
            _amount(x.truthful_cost, x),
            *[_amount(x.truthful_payment, x)] * paid,
            # In full, since a rounded report or factor could fall on the other side of a threshold.
            f"{x.best_report:.12g}" if x.gain > 0 else "the truth",
            figure(x.factor, 9),
            _amount(x.cost, x),
            *[_amount(x.payment, x)] * paid,
            figure(x.gain),
            percent(x.relative_gain),
            _promise(x),
        ]
        for x in result.vertiports
    ]
    return Table(headers, rows)


def _amount(value: float, found: BestReport) -> str:
    """Rounding error does not show as a tiny cost."""
    return figure(0.0 if abs(value) < 1e-12 * found.rho else value)


def _promise(found: BestReport) -> str:
    if found.status == "broken" and found.promise_survives is None:
        return "broken anyway"
    return {"no promise": "none made", "no plan": "fallback"}.get(found.status, found.status)


def _remarks(result: Manipulation) -> Iterator[str]:
    each = result.vertiports
    liars = [x for x in each if x.gain > 0]
    if has_payments(result):
        yield "The gain is in the total of cost and payment."
    if np.ndim(result.game["rho"]) == 2:
        yield "Where rho differs by corridor, rho and the report are the vertiport's highest."
    if any(x.truthful_status == "broken" for x in each):
        yield "The coordinator breaks its promise here even when all tell the truth."
    if any(x.truthful_status == "no plan" for x in each):
        yield "The true game has no plan, so the truthful costs are the fallback's."
    if names := [x.vertiport for x in liars if x.fallback and x.truthful_status != "no plan"]:
        yield (
            f"The best lie of {listing(names)} leaves the coordinator with no plan. It is judged "
            "by the fallback, which promises nothing."
        )
    if names := [x.vertiport for x in liars if x.best_report == x.curve.reports[-1]]:
        yield f"For {listing(names)} the highest report tried was best. A higher one may gain more."
    if errors := [x.gain_standard_error for x in each if x.gain_standard_error is not None]:
        yield (
            "The coordinator's plan for the same reports varies, so costs are means over its "
            f"plans. Gains have standard errors of up to {figure(max(errors), 2)}, and one that "
            "chance could explain is shown as 0."
        )
