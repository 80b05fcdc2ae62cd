import json

import numpy as np
import pandas as pd
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test
from PIL import Image
from reference import assert_binomial, assert_rates_as_predicted
from scipy.stats import norm, poisson

from coordinators import Restricted
from corridor_env import (
    InputError,
    Observation,
    Report,
    Scenario,
    compare,
    evaluate,
    parallel_env,
    save_gif,
)


def timetable(*rows):
    return pd.DataFrame(rows, columns=["origin", "time_s", "corridor"][: len(rows[0])])


TINY = timetable(("A", 0, 0), ("A", 10, 0), ("B", 20, 0), ("B", 0, 1), ("A", 130, 0), ("B", 600, 0))


def test_a_timetable_worked_out_on_paper():
    # Corridor 0 serves the flights of 0, 10, 20 and 130 s at 0, 60, 120 and 180 s.
    report = evaluate(timetable=TINY, coordinator="fcfs", agents="obedient")
    assert report.flight_table.sort_values("line")["delay_s"].tolist() == [0, 50, 100, 0, 50, 0]
    assert (report.mean_delay_s, report.p95_delay_s) == pytest.approx((200 / 6, 100))
    assert [v.mean_delay_s for v in report.vertiports] == pytest.approx([100 / 3, 100 / 3])
    assert report.throughput_per_hour == pytest.approx(6 / 11 * 60)
    assert report.to_dict()["flights"] == {"scheduled": 6, "departed": 6, "queued": 0}
    assert (report.drained, report.epochs) == (True, 11 * report.replicas)
    assert Report.from_dict(json.loads(report.to_json())) == report


@pytest.mark.parametrize(
    "coordinator",
    [
        "restricted",
        "full",
        "rr_f",
        "rr_x",
        "nominal",
        "fcfs",
        "round-robin",
        "adaptive",
        "self-consistent",
    ],
)
def test_six_flights_on_a_corridor_that_holds_three(coordinator):
    six = timetable(*((name, 7 * 3600) for name in "ABCDEF"))
    options = {"timetable": six, "corridors": 1, "capacity": 3, "rho_base": 4.5}
    report = evaluate(coordinator=coordinator, agents="obedient", **options)
    assert (report.mean_delay_s, report.conflict_rate, report.fallback_epochs) == (30, 0, 0)


def test_nobody_leaves_a_corridor_with_one_too_many():
    four = timetable(*((name, 0) for name in "ABCD"))
    options = {"timetable": four, "corridors": 1, "agents": "greedy", "drain_seconds": 600}
    assert evaluate(capacity=3, **options).flights.departed == 0
    assert evaluate(capacity=4, **options).mean_delay_s == 0


def test_a_closure_holds_flights_and_diverts_the_undecided():
    options = {"coordinator": "fcfs", "agents": "obedient", "closures": "0,0:00,0:02"}
    table = evaluate(timetable=TINY, **options).flight_table.sort_values("line")
    assert table["delay_s"].tolist() == [120, 170, 220, 0, 170, 0]
    table = evaluate(timetable=timetable(*[("A", 0)] * 3), corridors=2, **options).flight_table
    assert (table["corridor"].tolist(), table["delay_s"].tolist()) == (["1"] * 3, [0, 60, 120])


def test_flights_join_the_shortest_queue_with_even_ties():
    table = evaluate(timetable=timetable(*[("A", 0)] * 7), agents="obedient").flight_table
    assert table["delay_s"].tolist() == [0, 0, 0, 60, 60, 60, 120]
    spread = timetable(*[("A", 60 * k) for k in range(300)])
    table = evaluate(timetable=spread, agents="obedient", replicas=1).flight_table
    assert_binomial((table["corridor"] == "0").sum(), 300, 1 / 3)


def test_in_a_conflict_nobody_leaves_and_the_jam_is_said():
    jam = timetable(("A", 0, 0), ("B", 0, 0))
    report = evaluate(timetable=jam, agents="greedy", drain_seconds=600)
    assert (report.drained, report.flights.queued, report.mean_delay_s) == (False, 2, 660)
    assert (report.conflict_rate, len(report.conflict_table)) == (1, 11)
    assert "did not drain" in report.notes[1]


@pytest.mark.parametrize("seed", range(12))
def test_flights_are_conserved_at_every_epoch(seed):
    rng = np.random.default_rng(seed)
    rows = zip(
        rng.choice(list("ABC"), 40),
        rng.integers(900, size=40),
        rng.choice(["0", "1", ""], 40),
        strict=True,
    )
    frame = timetable(("A", 0, ""), *rows)
    coordinator = ["restricted", "full", "fcfs", "none", "round-robin", "adaptive"][seed % 6]
    environment = parallel_env(timetable=frame, coordinator=coordinator, closures="1,0:03,0:06")
    seen, _ = environment.reset(seed=seed)
    departed, now = dict.fromkeys(seen, 0), 0
    while environment.agents:
        own = [Observation(x) for x in seen.values()]
        for name, agent, x in zip("ABC", seen, own, strict=True):
            joined = ((frame["origin"] == name) & (frame["time_s"] <= now)).sum()
            assert joined == departed[agent] + x.queues.sum()
            assert (x.access == (x.queues > 0) * [1, not 180 <= now < 360]).all()
            assert x.rho * x.access == pytest.approx(np.minimum(3 + x.queues / 2, 6.5) * x.access)
        actions = rng.integers(2, size=(3, 2))
        present = actions * [x.access for x in own]
        for agent, flown in zip(seen, present * (present.sum(axis=0) == 1), strict=True):
            departed[agent] += flown.sum()
        seen, _, terminated, truncated, _ = environment.step(dict(zip(seen, actions, strict=True)))
        now += 60
    assert sum(departed.values()) == len(frame)
    assert all(terminated.values())
    assert not any(truncated.values())


@pytest.mark.parametrize("load", [0.3, 0.7])
@pytest.mark.quick_cases(1)
def test_one_queue_has_the_mean_wait_of_m_d_1(load):
    settings = {"vertiports": 1, "corridors": 1, "agents": "obedient", "epoch_seconds": 30}
    report = evaluate(**settings, arrival_rate=120 * load, warmup=100, epochs=100_000)
    # Pollaczek and Khinchine's formula, and Whitt's relative error of such a simulation.
    error = (2 / (load * (1 - load) ** 2 * report.epochs)) ** 0.5
    assert report.mean_delay_s == pytest.approx(30 * load / (2 * (1 - load)), rel=4 * error)
    assert report.throughput_per_hour == pytest.approx(120 * load, rel=5 / (load * 1e5) ** 0.5)
    assert report.flights.scheduled == report.flights.departed + report.flights.queued
    assert report.flights.scheduled == len(report.flight_table)


def test_rates_and_the_daily_profile():
    settings = {"arrival_rate": [30, 0, 10], "daily_profile": [0, 3, 1], "epoch_seconds": 3600}
    report = evaluate(**settings, coordinator="fcfs", epochs=240, replicas=1)
    table = report.flight_table
    counts = pd.crosstab(table["vertiport"], table["scheduled_s"] % 86_400 // 28_800, dropna=False)
    assert counts.columns.tolist() == [1, 2]
    low, high = poisson.interval(1 - 1e-6, np.outer([30, 1e-99, 10], [2.25, 0.75]) * 80)
    assert ((low <= counts) & (counts <= high)).all(axis=None)
    assert report.overloaded is True


def test_the_promise_is_measured_under_demand_and_games_are_solved_once():
    solved = []

    class Counting:
        def solve(self, game):
            solved.append(game)
            return Restricted().solve(game)

    report = evaluate(arrival_rate=[30, 30], corridors=2, coordinator=Counting(), epochs=20_000)
    assert_rates_as_predicted(report)
    assert (report.limits, report.fallback_epochs) == ("replicas", 0)
    assert len(set(solved)) == len(solved) < 1000


@pytest.mark.parametrize("persistence", [0, 0.9])
def test_lasting_noise_breaks_the_promise_because_who_stays_home_is_asked_again(persistence):
    options = {"arrival_rate": [4, 4], "corridors": 1, "epochs": 100_000, "replicas": 250}
    report = evaluate(**options, noise_persistence=persistence, trace=True)
    trace = report.trace
    before = trace.groupby(["replica", "vertiport"], observed=True)[["queue_0", "deviated"]].shift()
    # With one flight waiting, the margin is rho_base.
    asked = (trace["role"] == "occupy") & (trace["queue_0"] == 1)
    first = trace["deviated"][asked & (before["queue_0"] == 0)]
    again = trace["deviated"][asked & before["deviated"].eq(True)]
    z = 3.5 / 2
    # The chance that the noise is above the margin, given that it just was.
    x = norm.isf(norm.sf(z) * (np.arange(1000) + 0.5) / 1000)
    still = norm.sf((z - persistence * x) / (1 - persistence**2) ** 0.5).mean()
    assert_binomial(first.sum(), len(first), norm.sf(z))
    assert_binomial(again.sum(), len(again), still)
    assert (report.verdict == "violated") == (persistence > 0)
    assert all((v.predicted is None) == (persistence > 0) for v in report.vertiports)


def test_coordinators_meet_the_same_flights():
    found = compare(None, ["restricted", "fcfs", "none"], arrival_rate=20, epochs=640)
    first, *rest = (
        found[x].flight_table.groupby("vertiport", observed=True)["scheduled_s"].sum()
        for x in found
    )
    assert all(first.equals(other) for other in rest)
    assert "mean delay" in str(found)
    assert len(found.plot().axes) == 6


def test_a_warm_up_replays_the_timetable_and_counts_it_once():
    report = evaluate(timetable=TINY, agents="strategic", warmup=50)
    assert (report.flights.scheduled, report.drained) == (6, True)
    assert np.sum(report.agents[1].get_state()["memory"]["epochs"]) > 12 * report.replicas


def test_your_own_rho():
    options = {"timetable": timetable(*[("A", 0, 0)] * 3), "agents": "obedient", "replicas": 1}
    for changes, rho in (
        ({"rho_function": lambda queue: 3 + queue**2 / 4}, [5.25, 4, 3.25]),
        ({"rho_base": 4, "rho_step": 1, "rho_cap": 5.5}, [5.5, 5, 4]),
    ):
        assert evaluate(**options, **changes, trace=True).trace["rho_0"].tolist() == rho


@pytest.mark.parametrize("demand", [{"timetable": TINY}, {"arrival_rate": 30}])
def test_pettingzoos_checks(demand):
    parallel_api_test(parallel_env(**demand), num_cycles=30)
    parallel_seed_test(lambda: parallel_env(**demand))


def test_rendering_and_figures(tmp_path, corridor):
    environment = parallel_env(timetable=timetable(*[("A", 3600, "North")] * 3), render_mode="ansi")
    environment.reset(seed=0)
    environment.step({"vertiport_0": [1]})
    assert all(x in environment.render() for x in ("01:00:00", "corridor North", "flies [3]"))
    save_gif(tmp_path / "a.gif", timetable=TINY, agents="obedient", skip=2)
    with Image.open(tmp_path / "a.gif") as image:
        assert image.n_frames == 9
    assert corridor("animate --max-cycles 2")[:2] == (0, "Saved episode.gif\n")
    report = evaluate(timetable=TINY, agents="random", replicas=1)
    chart = report.plot_traffic().axes[1]
    assert sum(len(x.get_segments()) for x in chart.collections) == 6
    assert len(chart.lines[0].get_xdata()) == len(report.conflict_table) > 0
    assert evaluate(arrival_rate=0, epochs=10).plot_traffic().axes


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"timetable": TINY, "arrival_rate": 5}, "not both"),
        ({"timetable": TINY, "rho": [4, 5]}, "queues set rho"),
        ({"timetable": TINY, "corridors": 1}, "names 0 and 1, but corridors is 1"),
        ({"timetable": TINY, "access": [[1, 1], [1, 0]]}, "B has no access to corridor 1"),
        ({"timetable": TINY, "names": ["A", "C"]}, "vertiport in the timetable 'B'"),
        ({"closures": "0,1:00,2:00"}, "closures needs timetable or arrival_rate"),
        ({"arrival_rate": 5, "closures": "7,1:00,2:00"}, "corridor in closures '7'"),
        ({"arrival_rate": 5, "closures": "0,23:00,1:00"}, "end after they start"),
        ({"arrival_rate": 5, "rho_base": 7}, "below rho_base"),
        ({"arrival_rate": 1e8}, "flights an epoch"),
        ({"arrival_rate": 5, "time_format": "hhmm"}, "time_format needs timetable"),
    ],
)
def test_bad_demand(options, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(**options)
