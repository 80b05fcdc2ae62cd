"""Plug-ins that edit what they are given, or toss their own coins, are still judged rightly."""

import contextlib
import dataclasses
import functools
import random

import numpy as np
import pandas as pd
import pytest
import reference
from scipy import special, stats

from agents import Rational
from coordinators import Restricted
from corridor_env import Game, Plan, PluginError, evaluate, parallel_env
from corridor_env.scenarios.plugins.copying import own_copy

CALM = Game([4.5, 5, 5.5], corridors=1)
SETTINGS = [
    {"rho": [[4, 5], [5, 4.5], [5.5, 4]], "fine": 0.2},
    {"redraw": "epoch", "noise": "corridor", "capacity": 2},
    {"arrival_rate": 25, "closures": "0,0:05,0:10"},
]


def scribble(thing):
    """Overwrite every array that is a public attribute and allows it."""
    for name in dir(thing):
        part = None if name.startswith("_") else getattr(thing, name)
        if isinstance(part, np.ndarray):
            with contextlib.suppress(ValueError):
                part[...] = 1


def figures(report):
    content = report.to_dict()
    vertiports = [x | {"agent": None} for x in content["vertiports"]]
    names = dict.fromkeys(["scenario", "coordinator", "provenance"])
    return content | names | {"vertiports": vertiports}


def test_an_agent_that_flips_its_own_recommendation_is_caught():
    class Flipper:
        memoryless = True

        def act_batch(self, seen, rng):
            actions = seen.recommendation
            actions ^= rng.random(actions.shape) < 0.3
            return actions

    report = evaluate(CALM, agents=Flipper(), epochs=5000)
    assert report.verdict == "violated"
    for vertiport in report.vertiports:
        reference.assert_binomial(vertiport.deviations, 5000, 0.3)


@pytest.mark.parametrize("options", SETTINGS)
def test_nothing_given_to_an_agent_changes_a_result(options):
    class Tidy:
        def act_batch(self, seen, rng):
            return Rational().act_batch(seen, rng)

        def learn_batch(self, seen, actions, rewards, after):
            pass

    class Messy(Tidy):
        def act_batch(self, seen, rng):
            self.actions = super().act_batch(seen, rng)
            for field in dataclasses.fields(seen):
                if isinstance(part := getattr(seen, field.name), np.ndarray):
                    part[...] = 0
            seen.conflict_cost = seen.fine = 99.0
            return self.actions

        def learn_batch(self, seen, actions, rewards, after):
            self.actions[...], actions[...], rewards[...] = True, True, 0

    tidy, messy = (evaluate(agents=x, epochs=640, **options) for x in (Tidy, Messy))
    assert figures(messy) == figures(tidy)


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("options", SETTINGS)
def test_nothing_given_to_a_coordinator_changes_a_result(options, batched):
    def coordinator(touch):
        class One:
            def solve(self, game, waits):
                plan = Restricted().solve(game)
                touch(game), touch(plan), waits.fill(touch is scribble)
                return plan

            def observe(self, feedback):
                touch(feedback), touch(feedback.game), touch(feedback.plan)
                return False

        class Many(One):
            def solve_batch(self, games):
                plans = Restricted().solve_batch(games)
                touch(games), touch(games.base)
                return plans

            def observe_batch(self, feedback):
                touch(feedback), touch(feedback.games), touch(feedback.plans)
                return False

        return Many if batched else One

    tidy, messy = (
        evaluate(coordinator=coordinator(x), epochs=96, replicas=4, **options)
        for x in (lambda thing: None, scribble)
    )
    assert figures(messy) == figures(tidy)


class Gaussian:
    kind, memoryless = "margin", True

    def draw(self, rng, shape):
        return rng.standard_normal(shape)

    def above(self, x):
        return special.ndtr(-x)


def test_nothing_given_to_or_kept_by_a_noise_model_changes_a_result():
    class Messy(Gaussian):
        buffer = None

        def draw(self, rng, shape):
            self.buffer = np.empty(shape) if self.buffer is None else self.buffer
            return rng.standard_normal(out=self.buffer)

        def above(self, x):
            x *= -1
            return special.ndtr(x, out=x)

    tidy, messy = (evaluate(CALM, noise=x, epochs=640, replicas=8) for x in (Gaussian, Messy))
    assert figures(messy) == figures(tidy)


class Slotted:
    __slots__ = ("inner",)

    def __init__(self, inner):
        self.inner = inner


GENERATORS = {
    "Random": (lambda: random.Random(1), lambda x: x.random()),
    "RandomState": (lambda: np.random.RandomState(1), lambda x: x.random()),
    "RandomState of PCG64": (lambda: np.random.RandomState(np.random.PCG64(1)), lambda x: x.rand()),
    "Philox": (lambda: np.random.Generator(np.random.Philox(1)), lambda x: x.random()),
    "spawned": (lambda: np.random.default_rng(1), lambda x: x.spawn(1)[0].random()),
    "bit generator": (lambda: np.random.SFC64(1), lambda x: np.random.Generator(x).random()),
    "nested": (lambda: {"a": [(np.random.default_rng(1),)]}, lambda x: x["a"][0][0].random()),
    "slots": (lambda: Slotted(random.Random(1)), lambda x: x.inner.random()),
    "partial": (lambda: functools.partial(random.Random.random, random.Random(1)), lambda x: x()),
    "scipy": (stats.uniform, lambda x: x.rvs()),
}


@pytest.mark.parametrize("kind", GENERATORS)
def test_every_copy_has_its_own_stream_which_the_seed_repeats(kind):
    make, draw = GENERATORS[kind]
    original = Slotted(make())

    def draws(seed):
        rng = np.random.default_rng(seed)
        return [draw(own_copy(original, rng).inner) for _ in range(50)]

    first, again, other = draws(0), draws(0), draws(1)
    assert first == again and len({*first, *other}) == 100
    assert stats.kstest(first + other, "uniform").pvalue > 1e-3


class Coin:
    """Deviates 4.5% of the time."""

    def __init__(self):
        self.parts = {"coin": random.Random(0)}

    def act(self, seen):
        return np.abs(seen.recommendation - (self.parts["coin"].random() < 0.045))


def test_an_agents_own_coin_differs_between_replicas():
    report = evaluate(CALM, agents=Coin, epochs=6400)
    assert not any("lockstep" in note for note in report.notes)
    for vertiport in report.vertiports:
        reference.assert_binomial(vertiport.deviations, 6400, 0.045)


def test_a_coordinators_own_coin_differs_between_replicas():
    class Lottery:
        def __init__(self):
            self.coin = np.random.RandomState(0)

        def solve(self, game):
            self.drawn = self.coin.random(3)
            return Plan.from_shares(game, self.drawn)

        def observe(self, feedback):
            pass

    report = evaluate(CALM, coordinator=Lottery, epochs=16, replicas=8)
    assert len({x.drawn[0] for x in report.coordinators}) == 8


def test_a_noise_models_own_generator_follows_the_seed():
    class OwnStream(Gaussian):
        def __init__(self):
            self.state = np.random.RandomState(0)

        def draw(self, rng, shape):
            return self.state.standard_normal(shape)

    env = parallel_env(CALM, noise=OwnStream)
    seen = [env.reset(seed=x)[0]["vertiport_0"][-3] for x in (0, None, 1, 0)]
    assert len(set(seen[:3])) == 3 and seen[3] == seen[0]


class FixedSeed:
    """Makes its generator while it plays, where no copy can reach it."""

    def __init__(self, seed, rate=0.045):
        self.seed, self.rate = seed, rate

    def act_batch(self, seen, rng):
        self.coin = getattr(self, "coin", None) or random.Random(self.seed)
        return seen.recommendation ^ (seen.access & (self.coin.random() < self.rate))


@pytest.mark.parametrize(
    "options", [{"game": CALM}, {"arrival_rate": 30, "corridors": 2, "vertiports": 3}]
)
def test_replicas_in_lockstep_are_reported_and_give_no_false_verdict(options):
    for seed in range(5):
        report = evaluate(agents=FixedSeed(seed), epochs=16_000, **options)
        assert report.verdict == "consistent" and not report.intervals
        assert any(x.startswith("Warning: the replicas moved in lockstep") for x in report.notes)
        assert all(x.low < 0.045 < x.high and x.regret_low is None for x in report.vertiports)


def test_a_learner_in_lockstep_is_reported_too():
    class Learning(FixedSeed):
        def learn_batch(self, seen, actions, rewards, after):
            pass

    report = evaluate(CALM, agents=Learning(0), epochs=16_000)
    assert any("lockstep" in note for note in report.notes)


@pytest.mark.parametrize("options", [{"game": CALM}, {"redraw": "epoch", "rho_range": (4.5, 5.5)}])
def test_one_draw_for_all_replicas_never_holds_though_each_plays_one_epoch(options):
    class OneCoin:
        memoryless = True

        def act_batch(self, seen, rng):
            return seen.recommendation ^ (rng.random() < 0.2)

    class OneDraw:
        kind = "margin"

        def draw(self, rng, shape):
            return np.full(shape, 1.5 * rng.standard_normal())

    for seed in range(3):
        for plugin in ({"agents": OneCoin}, {"noise": OneDraw}):
            report = evaluate(epochs=6400, seed=seed, **plugin, **options)
            assert report.verdict == "consistent" and "lockstep" in report.reason


def test_lockstep_hides_no_gross_violation():
    assert evaluate(CALM, agents=FixedSeed(0, rate=0.4), epochs=16_000).verdict == "violated"


def test_noise_that_is_the_same_in_every_replica_is_lockstep():
    class Shared(Gaussian):
        def draw(self, rng, shape):
            return rng.standard_normal((shape[0], 1)) + np.zeros(shape)

    report = evaluate(CALM, noise=Shared, epochs=32_000, replicas=32)
    assert report.verdict == "consistent" and "lockstep" in report.reason


BURSTS = pd.DataFrame(
    {
        "origin": list("AABBCC") * 20,
        "time": [f"{6 + k // 24}:{k // 6 % 4 * 15:02}" for k in range(120)],
    }
)


@pytest.mark.parametrize("agents", ["rational", "random", "quantal"])
def test_flights_that_stay_behind_after_a_deviation_are_no_lockstep(agents):
    """Only a replica that deviated still has the flight, so all its changes are stops."""
    flights = pd.DataFrame({"origin": "A", "time": [f"{k // 6}:{k % 6}0" for k in range(144)]})
    report = evaluate(timetable=flights, corridors=1, agents=agents, replicas=64, temperature=3)
    assert report.vertiports[0].deviations > 200 and "mean_delay_s" in report.intervals


@pytest.mark.quick_cases(6)
@pytest.mark.parametrize(
    "agents",
    ["rational", "q-learning", "greedy", "strategic", "regret-matching", "quantal", "random"],
)
@pytest.mark.parametrize("coordinator", ["restricted", "round-robin", "fcfs", "adaptive", "none"])
@pytest.mark.parametrize(
    "options",
    [
        {"timetable": BURSTS, "corridors": 2, "replicas": 64, "drain_seconds": 7200},
        {"rho": [3.3, 6.7], "corridors": 1, "epochs": 64_000},
        {"epochs": 3200, "replicas": 64},
        {
            "arrival_rate": 30,
            "daily_profile": [3, 0] * 48,
            "noise_persistence": 0.9,
            "epochs": 6400,
        },
    ],
)
def test_no_built_in_is_taken_for_lockstep(agents, coordinator, options):
    report = evaluate(agents=agents, coordinator=coordinator, **options)
    assert not any("lockstep" in note for note in report.notes)


@pytest.mark.parametrize(
    ("above", "words"),
    [
        (lambda x: 0.05, r"a probability for each x from above\(x\), of shape"),
        (lambda x: special.ndtr(-x).ravel(), "a probability for each x"),
        (lambda x: x * np.nan, r"above\(-8\) is nan"),
        (lambda x: 100 * special.ndtr(-x), r"above\(-8\) is 100"),
        (special.ndtr, "if it is the distribution function, return 1 minus that"),
        (stats.norm.pdf, "cannot rise"),
        (lambda x: None, "raised TypeError"),
    ],
)
def test_a_wrong_tail_is_refused_by_name(above, words):
    noise = Gaussian()
    noise.above = above
    with pytest.raises(PluginError, match=f"the noise model Gaussian .*{words}"):
        evaluate(CALM, noise=noise, epochs=100)


def test_a_tail_need_not_expect_an_infinite_margin():
    class StudentTwo(Gaussian):
        def above(self, x):
            return 0.5 - x / (2 * np.sqrt(2 + x**2))

    game = Game([4, 5, 6], access=[[1], [1], [0]])
    owner = evaluate(game, noise=StudentTwo, epochs=100).vertiports[1].roles[0]
    assert owner.predicted == pytest.approx(stats.t(2).sf(5 / 2))
