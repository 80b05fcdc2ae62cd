import json

import pytest

from corridor_env import CorridorError, InputError, LoadCurve, Scenario, evaluate, load_curve

EIGHT = Scenario(vertiports=8, corridors=1, arrival_rate=3, epochs=8000)


class Broken:
    def solve(self, game):
        raise RuntimeError("no idea")


@pytest.fixture(scope="module")
def curve():
    return load_curve(EIGHT, {"$a$ <b>": "fcfs", "broken": Broken}, [2, 0.5], jobs=1)


def test_each_point_is_the_run_that_evaluate_gives(curve):
    alone = evaluate(EIGHT, coordinator="fcfs", arrival_rate=1.5)
    assert curve["$a$ <b>", 0.5].mean_delay_s == alone.mean_delay_s
    assert curve.jammed_throughput == {"$a$ <b>": pytest.approx(45.05, abs=0.005), "broken": None}
    assert curve.can_jam["$a$ <b>"] == {0.5: False, 2: True}
    assert curve.to_frame()["arrivals_per_hour"].tolist() == [12, 48] * 2


def test_a_load_that_can_jam_has_no_interval_for_its_delay(curve):
    assert not curve["$a$ <b>", 2].overloaded
    assert curve.to_frame()["mean_delay_s_low"].notna().tolist()[:2] == [True, False]


def test_a_failed_coordinator_costs_the_others_nothing(curve):
    assert curve.to_frame()["error"].notna().tolist() == [False, False, True, True]
    with pytest.raises(CorridorError, match="no idea"):
        curve["broken", 2]


def test_it_is_shown_and_saved(curve, tmp_path):
    words = " ".join(str(curve).split())
    assert "45.05 departures an hour (exact). It can jam for good at load 2." in words
    assert "broken failed at a load of 0.5" in words
    assert "<b>" not in curve._repr_html_()
    curve.save(tmp_path / "curve.json")
    assert LoadCurve.load(tmp_path / "curve.json") == curve
    with pytest.raises(InputError, match="each coordinator at each load"):
        LoadCurve.from_dict(curve.to_dict() | {"loads": [1.0]})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"arrival_rate": None}, "needs arrival_rate"),
        ({"arrival_rate": 0}, "arrival_rate"),
        ({"loads": [0, 1]}, "loads must be above 0, got 0"),
        ({"loads": []}, "loads"),
        ({"loads": [float("nan")]}, "loads"),
        ({"loads": [9000]}, "at a load of 9000"),
        ({"coordinators": ["fcsf"]}, "fcsf"),
        ({"coordinator": "fcfs"}, "a list as coordinators"),
    ],
)
def test_bad_input_is_refused_before_any_work(options, message):
    with pytest.raises(InputError, match=message):
        load_curve(EIGHT, **options)


def test_the_command_names_what_it_lacks(corridor):
    status, _, errors = corridor("load-curve --vertiports 3")
    assert (status, "needs arrival_rate" in errors) == (2, True)


@pytest.mark.slow
def test_the_command_plays_every_coordinator_on_the_same_flights(corridor):
    status, out, _ = corridor(
        "load-curve --arrival-rate 9,5 --corridors 1 --coordinators fcfs,round-robin --loads 1,2 "
        "--epochs 3200 --json --plot curve.png"
    )
    curve = LoadCurve.from_dict(json.loads(out))
    flights = [point.report.flights.scheduled for point in curve.points]
    assert (status, flights[:2]) == (0, flights[2:])
    assert flights[0] < flights[1]


def test_a_fine_is_found_where_a_prohibitive_one_would_ground_everybody():
    options = {"arrival_rate": [1, 1], "corridors": 1, "epochs": 3200, "fine": 6.5, "jobs": 1}
    found = load_curve(coordinators=["none"], loads=[1], **options)
    assert found.can_jam["none"] == {1: False} and 0 < found.least_fine["none"] <= 6.5
