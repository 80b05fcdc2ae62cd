"""What a row of a comparison promised, and so what its costs can be set beside."""

from collections.abc import Collection, Mapping

from corridor_env.evaluation.comparison import is_pooled
from corridor_env.evaluation.report import Report
from corridor_env.support.words import listing, percent
from corridor_env.views.rules import rules_of


def promised_share(report: Report) -> str:
    """Never rounded up to all epochs."""
    share = report.promised_share
    if share in (0, 1):
        return f"{share:.0%}"
    return percent(share and min(share, 0.9999))


def failing(report: Report) -> str | None:
    """How it came to keep no promise, if so."""
    if report.verdict == "violated":
        return "broke the promise"
    if report.fallback_epochs == report.epochs:
        return "never had a plan"
    return "promised nothing" if report.verdict == "no_guarantee" else None


def is_partial(report: Report) -> bool:
    return bool(report.fallback_epochs) or report.promised_share not in (None, 1)


def unlike(heading: str, reports: Mapping[str, Report]) -> list[str]:
    """A sentence on the rows whose costs come with less than the best promise among them."""
    # A frontier's rows are named by their promises.
    of_coordinators = heading == "coordinator"
    strictest = min((x.bound for x in reports.values() if x.bound and not failing(x)), default=1)
    short: dict[str, list[str]] = {}
    for label, report in reports.items():
        if how := failing(report):
            short.setdefault(how, []).append(label)
            continue
        if is_partial(report):
            share = f" ({promised_share(report)})" * bool(report.promised_share)
            short.setdefault("promised in only some epochs", []).append(label + share)
        loosest = max(x or 0 for x in (report.bound, *(p.worst.bound for p in report.promises)))
        if of_coordinators and loosest > strictest:
            short.setdefault(f"allowed deviation rates up to {percent(loosest)}", []).append(label)
    if not short or len(reports) == 1:
        return []
    noun = "" if of_coordinators else f"{heading} "
    clauses = "; ".join(f"{noun}{listing(who, len(who))} {how}" for how, who in short.items())
    return [f"These costs come with different promises: {clauses}."]


def on_same_noise(reports: Collection[Report]) -> bool:
    return len({(x.scenario["seed"], x.replicas) for x in reports}) == 1


def cautions(reports: Collection[Report]) -> list[str]:
    """What can mislead in a comparison that a user has put together."""
    found = []
    if not on_same_noise(reports):
        found.append(
            "Warning: these runs differ in their seed or their replicas, so their sampling errors "
            "do not cancel in the differences."
        )
    if len({str(x.scenario.get("pads")) for x in reports}) > 1:
        found.append(
            "Warning: these runs differ in their pads, so compare their delays and not their "
            "costs. A flight without a pad pays no rho."
        )
    return found


def shared_rules(reports: Collection[Report]) -> str:
    """Their capacities, fine, crossings and pads in words, unless the runs differ in them."""
    first, *others = {rules_of(x.scenario) for x in reports}
    return "" if others else first


def any_pooled(reports: Collection[Report], measure: str) -> bool:
    return any(is_pooled(report, measure) for report in reports)


def fairness_measure(reports: Collection[Report]) -> str:
    """The Gini index to rank by. The planned one is pooled only in files of format 1."""
    swapped = any_pooled(reports, "gini") and not any_pooled(reports, "planned_gini")
    return "planned_gini" if swapped else "gini"
