"""What a reader of a report should know beside its figures."""

from collections.abc import Iterator
from itertools import compress

from corridor_env.evaluation.report import Report, shows_skill
from corridor_env.evaluation.skill import beats_the_response, loses_to_obeying
from corridor_env.evaluation.tallies.collection import Tallies
from corridor_env.support.words import listing, percent

_MOST_EXPLANATIONS = 4
# Heuristic. At 90% of its capacity, an M/D/1 queue's mean delay is a fifth too low after 250.
_FILLING_EPOCHS = 1000
# Below this, an agent is nearer to blind obedience than to a best response.
_LOW_SKILL = 0.5
# In fewer epochs than this, luck alone can give a rational agent a low skill. Heuristic.
_ENOUGH_WITHOUT_AN_INTERVAL = 10_000
ONE_EPOCH_AHEAD = (
    "Skill looks only one epoch ahead, so it ignores what an action does to the queues."
)


def notes_on(report: Report, tallies: Tallies) -> Iterator[str]:
    scenario = tallies.scenario
    yield from misreports(report)
    if scenario.timetable is not None and "epochs" in scenario.changed():
        yield "The option epochs was not used: a timetable sets the length of the run."
    if tallies.dependence.lockstep:
        who = listing(list(compress(scenario.game.names, tallies.lockstep.vertiports())))
        yield (
            f"Warning: the replicas moved in lockstep: {who} deviated in the same epochs in many "
            "of them, as when a plug-in tosses one coin for all, or keeps to a fixed schedule. The "
            "limits on rates therefore count all replicas as one, and other measures have no "
            "intervals. A plug-in that tosses coins should use its rng, once for each replica."
        )
    yield from _start_from_empty(report, tallies)
    yield from _fallen_margins(report, tallies)
    if tallies.population.explores:
        yield (
            "Warning: agents explored in the counted epochs, which counts as deviating. "
            "With a warmup they stop when it ends."
        )
    yield from _epochs_left_out(report, tallies)
    yield from _low_skill(report, tallies)
    yield from _doubts_about_skill(report, tallies)
    if report.planned_conflict_probability:
        yield (
            "Warning: the coordinator recommends conflicts, with probability up to "
            f"{percent(report.planned_conflict_probability)} on a corridor."
        )
    yield from tallies.forecast.notes
    if tallies.dependence.noise_picks_epochs and tallies.simulator.noise.distribution:
        yield (
            "There are no predicted rates. The noise persists, and a vertiport's action affects "
            "what it is told next. So its recommendations are not independent of its noise."
        )


def misreports(report: Report) -> Iterator[str]:
    liars = [
        f"{v.name} ({v.exaggeration:g} times its true rho)"
        for v in report.vertiports
        if v.exaggeration != 1
    ]
    if liars:
        yield (
            f"Warning: costs were misreported by {listing(liars)}. The coordinator planned for the "
            "reported costs. The rates, the costs and the audit use the true ones."
        )


def _start_from_empty(report: Report, tallies: Tallies) -> Iterator[str]:
    scenario = tallies.scenario
    played = scenario.warmup + tallies.dependence.steps
    is_steady = scenario.arrival_rate is not None and scenario.daily_profile is None
    queues_form = (report.mean_delay_s or 0) > scenario.epoch_seconds
    if is_steady and queues_form and played < _FILLING_EPOCHS and not report.overloaded:
        yield (
            f"Warning: each replica starts with empty queues and plays only {played:,} epochs, so "
            "the delay and its interval may lie below the steady value; try "
            f"warmup={_FILLING_EPOCHS}."
        )


def _fallen_margins(report: Report, tallies: Tallies) -> list[str]:
    """Whose margin fell, and because of whom, for the worst rows that break the promise."""
    if (margins := tallies.margins) is None:
        return []
    broken = [
        (row.low, i, row.role)
        for i, vertiport in enumerate(report.vertiports)
        for row in vertiport.roles
        if row.low > (row.bound or 1) and tallies.population.remembers[i]
    ]
    sentences = (margins.explain(i, role) for _, i, role in sorted(broken, reverse=True))
    return list(dict.fromkeys(filter(None, sentences)))[:_MOST_EXPLANATIONS]


def _epochs_left_out(report: Report, tallies: Tallies) -> Iterator[str]:
    fallback, promised = report.fallback_epochs, report.promised_epochs or 0
    first = tallies.simulator.planner.first_infeasible
    # The error's remedies are for the one game that it was raised on.
    one_game = tallies.scenario.is_fixed and not tallies.simulator.planner.coordinator.learns
    caveat = "" if one_game else " That is one epoch's game: others may need more."
    if any(v.exaggeration != 1 for v in report.vertiports):
        caveat += " Those costs are the reported ones."
    if fallback == report.epochs:
        yield f"Every epoch used the fallback: {first}{caveat}"
    elif fallback:
        yield (
            f"{fallback:,} epochs ({percent(fallback / report.epochs)}) had no plan. They used the "
            f"fallback, and are kept out of the verdict. For example, {first}{caveat}"
        )
    if promised and (silent := report.epochs - fallback - promised):
        yield (
            f"Warning: in {silent:,} epochs ({percent(silent / report.epochs)}) the coordinator "
            f"gave a plan but promised nothing. The verdict is about {promised:,} epochs alone."
        )
    if report.promises:
        yield (
            "The plans made different promises. Each promise is tested separately, on the epochs "
            "in which it was made."
        )


def _low_skill(report: Report, tallies: Tallies) -> Iterator[str]:
    is_long = tallies.regret.epochs.sum() >= _ENOUGH_WITHOUT_AN_INTERVAL
    unskilled = []
    for v, loses in zip(report.vertiports, loses_to_obeying(tallies), strict=True):
        highest = v.skill if v.skill_high is None and is_long else v.skill_high
        if highest is not None and highest < _LOW_SKILL:
            unskilled.append(f"{v.name} ({v.skill:.2f})")
        elif loses:
            unskilled.append(f"{v.name} (worse than obeying)")
    if not unskilled:
        return
    note = f"is low at {listing(unskilled)}, where 0 is blind obedience and 1 is a best response."
    if report.flights:
        note += f" {ONE_EPOCH_AHEAD}"
    settled = tallies.forecast.at_rest
    is_safe = settled is not None and not report.fleet and settled.max() <= (report.bound or 0)
    if report.verdict == "holds" and not is_safe:
        yield f"Warning: skill {note} Better agents might break the promise."
    else:
        yield f"Skill {note}"


def _doubts_about_skill(report: Report, tallies: Tallies) -> Iterator[str]:
    if not shows_skill(report):
        return
    noise = tallies.simulator.noise.model
    if noise.persistence or tallies.scenario.noise_correlation:
        yield (
            "Warning: skill may be too high, and regret too low. With this noise, a vertiport may "
            "be able to predict the others' deviations. The best response that they are measured "
            "against does not try to."
        )
    elif who := list(compress(tallies.scenario.game.names, beats_the_response(tallies))):
        yield (
            f"Warning: {listing(who)} gained clearly more than our estimate of a best response. "
            "So a skill of 1 does not show here that the play is the best possible."
        )
