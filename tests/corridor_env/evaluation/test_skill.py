"""Skill, and the `holds` that agents without it do not earn."""

from statistics import NormalDist

import numpy as np
import pytest

from agents import Policy, Rational
from corridor_env import Game, Report, compare, evaluate, sweep, task

CASCADE = {"game": Game([3.3, 6, 6], corridors=1), "delta": 0}
STANDARD = NormalDist()


class Reluctant:
    """Deviates only when the noise exceeds its margin by `extra`. For one corridor."""

    def __init__(self, extra):
        self.extra = extra

    def act_batch(self, seen, rng):
        told = seen.recommendation
        margin = np.where(told, seen.rho, seen.conflict_cost - seen.rho)
        return told ^ (seen.noise[:, None] > margin + self.extra)


def gain(margin, threshold, sigma=2):
    """E[(noise - margin) if noise > threshold]."""
    z = threshold / sigma
    return sigma * STANDARD.pdf(z) - margin * (1 - STANDARD.cdf(z))


def lone_learner(extra, **options):
    """Vertiport 0 always owns the corridor, with a margin of 3.5."""
    agents = [Reluctant(extra), "obedient"]
    return evaluate(rho=[3.5, 3], corridors=1, agents=agents, **options).vertiports[0]


@pytest.mark.parametrize("extra", [-3, -1, 1, 2])
def test_skill_matches_its_closed_form(extra):
    found = lone_learner(extra, epochs=400_000, replicas=400)
    exact = gain(3.5, 3.5 + extra) / gain(3.5, 3.5)
    half_width = (found.skill_high - found.skill_low) / 2
    assert half_width < 0.1 * max(1, -exact)
    assert found.skill == pytest.approx(exact, abs=2 * half_width)
    assert found.skill == pytest.approx(found.gain / (found.gain + found.regret), rel=0.2)


@pytest.mark.slow
def test_the_interval_covers_the_closed_form():
    exact, runs = gain(3.5, 4.5) / gain(3.5, 3.5), 200
    found = [lone_learner(1, epochs=6400, seed=seed) for seed in range(runs)]
    misses = sum(not x.skill_low <= exact <= x.skill_high for x in found)
    assert misses <= 0.05 * runs + 3 * np.sqrt(0.05 * 0.95 * runs)


def test_obedience_is_0_and_a_best_response_is_1():
    report = evaluate(**CASCADE, agents=["rational", "obedient", "obedient"])
    assert [v.skill for v in report.vertiports] == [pytest.approx(1), 0, 0]
    assert 0 < report.intervals["skill"].low < report.skill < report.intervals["skill"].high < 1


def test_it_is_null_where_there_is_nothing_to_gain():
    report = evaluate(**CASCADE, sigma=0, agents=Reluctant(0), epochs=3200)
    assert report.skill is None
    assert [v.skill for v in report.vertiports] == [None] * 3
    assert Report.from_dict(report.to_dict()) == report


def test_one_replica_gives_a_skill_without_an_interval():
    found = lone_learner(1, epochs=2000, replicas=1)
    assert found.skill > 0
    assert (found.skill_low, found.skill_high) == (None, None)


def rational(seen):
    """A user's agent with a built-in's name."""
    return seen.recommendation


@pytest.mark.parametrize(
    ("agents", "shown"), [("rational", False), ("strategic", True), (rational, True)]
)
def test_it_is_shown_for_learners_and_users_agents(agents, shown):
    assert ("Skill is 0 for" in str(evaluate(**CASCADE, agents=agents, epochs=640))) == shown


def test_with_queues_it_says_how_far_it_looks():
    report = evaluate(arrival_rate=20, agents="strategic", epochs=640)
    assert "only one epoch ahead" in " ".join(str(report).split())


def test_comparisons_and_sweeps_have_it_for_each_vertiport():
    options = {"delta": 0, "agents": Reluctant(1), "epochs": 32_000}
    both = compare(CASCADE["game"], ["restricted", "round-robin"], **options)
    row, report = both.to_frame().iloc[0], both["restricted"]
    assert (row["skill"], row["skill_low"]) == (report.skill, report.intervals["skill"].low)
    assert row["skill_2_high"] == report.vertiports[2].skill_high
    assert "skill" in both.differences()["measure"].tolist()
    assert f"{report.skill:.2f} [" in str(both)

    swept = sweep("calm-v0", {"agents": ["obedient", "strategic"]}, epochs=40_000, jobs=1)
    assert swept["skill"][0] == swept["skill_1"][0] == 0
    assert swept["skill_1"][1] > 0.5


@pytest.mark.parametrize(
    ("rho", "agents", "start"),
    [
        ([4.5, 5, 5.5], [100, 0, 0], "Skill is low at vertiport_0 (0.00), where"),
        ([3.45, 6, 6], [0, 100, 100], "Warning: skill is low at vertiport_1 (0.00) and"),
    ],
)
def test_low_skill_is_a_warning_where_better_agents_might_break_the_promise(rho, agents, start):
    report = evaluate(task("calm-v0"), rho=rho, agents=[Reluctant(x) for x in agents])
    assert report.verdict == "holds"
    [note] = report.notes
    assert note.startswith(start)


def test_a_few_replicas_that_gain_far_more_do_not_hide_the_skill():
    class RareIntruder:
        """In replica 0 it takes the corridor whatever it is told."""

        def act_batch(self, seen, rng):
            actions = seen.recommendation.copy()
            actions[..., 0] = True
            return actions

    agents = ["strategic", RareIntruder]
    report = evaluate(rho=[3.5, 3], corridors=1, agents=agents, warmup=500, epochs=64_000)
    assert report.vertiports[0].skill > 0.9


def test_skilled_agents_get_no_note():
    assert not evaluate(task("calm-v0"), agents=Reluctant(0)).notes
    assert not evaluate(task("cascade-v0"), replicas=1, epochs=1000, seed=9).notes


def test_losing_to_obedience_is_noted_where_there_is_nothing_to_gain():
    report = evaluate(rho=[5, 5], corridors=1, sigma=1, epochs=40_000, agents=Reluctant(-3))
    assert report.skill is None
    assert "vertiport_0 (worse than obeying)" in report.notes[0]


def test_regret_is_at_least_what_obeying_would_save():
    """After a short warm-up the best response still expects exploring, and loses to obeying."""
    report = evaluate("cascade-v0", agents="q-learning", warmup=300, epochs=20_000, replicas=32)
    for vertiport in report.vertiports:
        assert vertiport.regret >= -vertiport.gain * (1 - 1e-4) > 0


@pytest.mark.parametrize("noise", [{"noise_correlation": 0.9}, {"noise_persistence": 0.9}], ids=str)
def test_skill_is_doubted_where_the_noise_foretells_deviations(noise):
    report = evaluate(**CASCADE, **noise, agents=Reluctant(0), epochs=3200)
    assert any(x.startswith("Warning: skill may be too high") for x in report.notes)


def test_an_agent_that_beats_the_best_response_is_named():
    class Moody:
        """Mostly repeats its last action, whatever it is told."""

        occupies = False

        def act(self, seen, rng):
            self.occupies ^= rng.random() < 0.1
            return self.occupies

    class Dodging:
        other_occupied = False

        def act(self, seen):
            return not self.other_occupied

        def learn(self, seen, action, reward, after):
            self.other_occupied = after.last_occupancy[0] > action[0]

    report = evaluate(rho=[5, 5], corridors=1, agents=[Dodging, Moody], epochs=6400)
    assert any("vertiport_0" in x and "gained clearly more" in x for x in report.notes)


@pytest.mark.parametrize(
    "agents",
    [
        "obedient",
        rational,
        Policy(lambda rows: np.zeros(len(rows), int), relative_actions=True),
        [Reluctant(100), "rational", "rational"],
        Reluctant(1),
    ],
)
def test_agents_that_pass_up_their_reasons_to_deviate_earn_no_holds(agents):
    report = evaluate(**CASCADE, agents=agents, epochs=20_000)
    assert report.verdict == "consistent"
    for part in (
        "obey too often: vertiport_0",
        "rational play gives 4.95%",
        "would reach 8.02%",
    ):
        assert part in report.reason


def test_nor_under_a_fleet_guarantee_or_where_the_noise_is_larger_than_believed():
    fleet = {"rho": [4, 6], "corridors": 1, "delta": 0, "guarantee": "fleet"}
    assert evaluate(**fleet).least_fine > 0
    assert evaluate(**fleet).verdict == "holds"
    assert "not confirm" in evaluate(**fleet, agents="obedient").reason
    for world in ({"rho": [4.5, 5, 5.5]}, {"redraw": "epoch"}, {"arrival_rate": 20}):
        report = evaluate(**world, noise_scale=2, agents="obedient")
        assert report.verdict == "consistent"
        assert "would break the promise" in report.reason


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("agents", ["rational", Rational(), Reluctant(0)])
def test_rational_play_still_holds_where_learners_would_break_the_promise(agents, seed):
    # Vertiport 0 occupies in 30,000 of these epochs, which puts 5% nine standard errors above 4%.
    size = {"epochs": 400_000, "replicas": 2000}
    report = evaluate(rho=[3.5, 6, 6], corridors=1, delta=0, agents=agents, seed=seed, **size)
    assert max(x.settled for x in report.vertiports[0].roles) > 0.05
    assert report.verdict == "holds"
