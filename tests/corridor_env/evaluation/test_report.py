import io
import json

import pytest
from reference import EXAMPLE

from coordinators import Restricted
from corridor_env import Comparison, InputError, Report, Scenario, compare, evaluate

NAMES = ["<b>x</b>", "[red]y[/red]", r"$\bad{$", "\x1b[2Jz"]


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


def test_names_stay_text():
    game = EXAMPLE.replace(names=NAMES)
    for result in (evaluate(game, epochs=500), Restricted().solve(game)):
        assert "[red]y[/red]" in str(result)
        assert "\x1b" not in str(result)
        assert "&lt;b&gt;x" in result._repr_html_()
        assert "<b>" not in result._repr_html_()
        result.plot().savefig(io.BytesIO())


def test_plot_shows_the_rates_and_the_bound():
    report = evaluate(rho=[4, 5], corridors=1, delta=0, epochs=5000)
    lines = {line.get_label(): line for line in report.plot().axes[0].lines}
    rates = [row.rate for v in report.vertiports for row in v.roles]
    assert list(lines["measured, with limits"].get_xdata()) == rates
    assert lines["promised"].get_xdata()[0] == 0.05


def test_equal_costs_print_a_gini_of_zero():
    text = str(evaluate(rho=[3.3, 6, 6], corridors=1, delta=0, epochs=100))
    [row] = (line.split() for line in text.splitlines() if line.startswith("Gini"))
    assert row[1] == "0.0000"
