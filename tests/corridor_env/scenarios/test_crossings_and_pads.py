"""The options `crossings` and `pads`, by every way in which they can be given."""

import json

import numpy as np
import pandas as pd
import pytest

from corridor_env import Game, InputError, Report, Scenario, evaluate, sweep

CHAIN = ((0, 1), (1, 2))
BRIEFLY = {"coordinator": "fcfs", "epochs": 64}


def flights_on(*corridors):
    return pd.DataFrame({"origin": "A", "time_s": 0, "corridor": corridors})


@pytest.mark.parametrize(
    "given", ["0-1,1-2", " 2 - 1, 0-1,1-0", [(1, 0), [1, 2]], ["0-1", "1-2"], np.array(CHAIN)]
)
def test_ways_to_write_crossings(given):
    scenario = Scenario(crossings=given)
    assert scenario.game.crossings == scenario.replace(seed=1).game.crossings == CHAIN


@pytest.mark.parametrize("nothing", [None, "", []])
def test_no_crossings(nothing):
    assert Scenario(crossings=CHAIN).replace(crossings=nothing) == Scenario()


@pytest.mark.parametrize(
    ("names", "given", "meant"),
    [
        (["East", "North", "West"], "West-North", {"North", "West"}),
        (["East", "North", "West"], "0-North", {"East", "North"}),
        (["N-1", "N-2", "S"], "N-2-S", {"N-2", "S"}),
        (["N-1", "N-2", "S"], "N-1 - N-2", {"N-1", "N-2"}),
        (["A", "A-B", "B-C", "C"], [("A-B", "C")], {"A-B", "C"}),
        (["1", "2", "3"], [(1, 2)], {"1", "2"}),
        (["1", "2", "3"], "2-3", {"2", "3"}),
        (["0", "1", "2"], "2-1", {"1", "2"}),
    ],
)
def test_crossings_by_name(names, given, meant):
    flights = flights_on(*names)
    report = evaluate(timetable=flights, crossings=given, coordinator="fcfs", replicas=1)
    for crossings in (given, report.scenario["crossings"]):
        scenario = Scenario(timetable=flights, crossings=crossings)
        (pair,) = scenario.game.crossings
        assert {scenario.demand.corridor_names[v] for v in pair} == meant
    assert Report.from_dict(json.loads(report.to_json())) == report


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crossings": "1-1"}, "corridor 1 crossing itself"),
        ({"crossings": "0-3"}, "corridor 3, but the corridors are 0, 1 and 2"),
        ({"crossings": [(0, -1)]}, "at least 0, got -1"),
        ({"crossings": "North-South"}, "corridor 'North', but"),
        ({"crossings": "0-1-2"}, "'0-1-2', which is not a pair"),
        ({"crossings": "0,1"}, "must be pairs"),
        ({"crossings": "0-"}, "must be pairs"),
        ({"crossings": (0, 1)}, "must be pairs"),
        ({"crossings": [(0, 1, 2)]}, "must be pairs"),
        ({"crossings": [(0, 1.5)]}, "whole number"),
        ({"crossings": 3}, "must be a list"),
        ({"timetable": flights_on("E", "W"), "crossings": "E-0"}, "'E' crossing itself"),
        ({"timetable": flights_on("E", "W"), "crossings": "E-N"}, "'N', but .* are E and W"),
        ({"timetable": flights_on("1", "2"), "crossings": "0-1"}, "0, but .* are 1 and 2"),
        ({"timetable": flights_on("A", "A-B", "B-C", "C"), "crossings": "A-B-C"}, "could be"),
        ({"pads": 1}, "pads needs timetable or arrival_rate"),
        ({"pads": 0, "arrival_rate": 5}, "pads must be at least 1, got 0"),
        ({"pads": "1,1.5", "arrival_rate": 5}, "pads must be a whole number, got 1.5"),
        ({"pads": [1, 2], "arrival_rate": [5, 5, 5]}, "pads has 2 values for 3 vertiports"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        Scenario(**options)


@pytest.mark.parametrize("options", [{}, {"rho_range": (3, 6), "redraw": "epoch"}])
def test_a_game_keeps_its_crossings(options):
    game = Game([4, 5], access=[[1, 0, 0], [0, 1, 0]], crossings=CHAIN)
    report = evaluate(game, agents="greedy", **BRIEFLY, **options)
    assert report.scenario["crossings"] == [[0, 1], [1, 2]]
    assert report.conflict_rate == 1


def test_flags_and_keys(corridor, tmp_path):
    (tmp_path / "city.toml").write_text("crossings = [[0, 1]]\narrival_rate = 9\npads = [1, 2]\n")
    common = "evaluate city.toml --coordinator fcfs --epochs 64 --json"
    from_file = json.loads(corridor(common)[1])["scenario"]
    assert (from_file["crossings"], from_file["pads"]) == ([[0, 1]], [1, 2])
    from_flags = json.loads(corridor(f"{common} --crossings 0-2,1-2 --pads 1")[1])["scenario"]
    assert (from_flags["crossings"], from_flags["pads"]) == ([[0, 2], [1, 2]], 1)


@pytest.mark.slow
def test_sweep_axes(tmp_path):
    grid = {"crossings": [[], "0-1", CHAIN], "pads": [1, 3]}
    options = BRIEFLY | {"arrival_rate": 20}
    table = sweep(grid=grid, jobs=1, out=tmp_path / "study", **options)
    assert table.mean_delay_s.tolist() == [
        evaluate(crossings=crossings, pads=pads, **options).mean_delay_s
        for crossings in grid["crossings"]
        for pads in grid["pads"]
    ]
    assert table.mean_delay_s.is_unique
    assert sweep(grid=grid, jobs=1, out=tmp_path / "study", **options).equals(table)
