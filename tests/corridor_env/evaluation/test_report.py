import json

import pytest
from reference import EXAMPLE

from coordinators import Restricted
from corridor_env import Comparison, InputError, Report, Scenario, compare, evaluate


def test_round_trip(tmp_path):
    for kind, result in (
        (Report, evaluate(EXAMPLE, epochs=500)),
        (Comparison, compare(EXAMPLE, ["restricted", "rr_f"], epochs=500)),
    ):
        result.save(tmp_path / "saved.json")
        assert kind.load(tmp_path / "saved.json") == result
        assert json.loads(result.to_json()) == result.to_dict()


def test_a_report_holds_what_repeats_it():
    report = evaluate(coordinator=Restricted(0.9, 1), seed=3, epochs=500)
    assert evaluate(Scenario(**report.scenario)).vertiports == report.vertiports


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "upgrade"),
        ({"format": "other"}, "not a stored report"),
        ({"epochs": "many"}, "report.epochs"),
        ({"vertiports": [{}]}, "lacks 'name'"),
    ],
)
def test_damaged_report(change, message):
    with pytest.raises(InputError, match=message):
        Report.from_dict(evaluate(EXAMPLE, epochs=10).to_dict() | change)


def test_frame():
    report = evaluate(EXAMPLE, epochs=5000)
    frame = report.to_frame()
    whole = frame[frame["role"] == "all"]
    assert whole["rate"].tolist() == [v.rate for v in report.vertiports]
    assert frame[frame["role"] != "all"]["epochs"].sum() == 4 * 5000
