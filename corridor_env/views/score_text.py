"""A score in words and tables."""

from corridor_env.studies.score import Score
from corridor_env.support.words import figure, fraction, listing, percent
from corridor_env.views.document import Block, Heading, Table, blocks


@blocks.register
def _blocks(score: Score) -> list[Block]:
    rows = [
        [
            row.scenario,
            row.coordinator,
            row.verdict or "FAILED",
            *map(percent, (row.worst_rate, row.bound, row.fallback_share)),
            figure(row.average_cost, 4),
            fraction(row.gini),
            percent(row.conflict_rate),
            figure(row.mean_delay_s, 4),
            "-" if row.solve_seconds is None else f"{1000 * row.solve_seconds:.2f}",
        ]
        for row in score.rows
    ]
    promise = ["verdict", "worst rate", "promised", "fallback"]
    outcome = ["cost", "Gini", "conflicts", "delay (s)", "solve (ms)"]
    failed: dict[tuple[str, str], list[str]] = {}
    for row in score.rows:
        if row.error:
            failed.setdefault((row.coordinator, row.error), []).append(row.scenario)
    return [
        Heading(f"The standard suite, version {score.suite_version}"),
        Table(["scenario", "coordinator", *promise, *outcome], rows, labels=3),
        "Holds and consistent both mean that the promise was not seen to break. The greedy "
        "vertiport breaks any promise, so compare costs there.",
        *(f"{who} failed on {listing(on, len(on))}: {why}" for (who, why), on in failed.items()),
        *score.notes,
    ]
