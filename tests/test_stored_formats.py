"""What each released format version wrote still opens whole. Never rewrite these fixtures."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import corridor_env
from corridor_env import InputError, Scenario, evaluate, load_agents, load_sweep, save_agents
from corridor_env.files.stored import Stored

FIXTURES = Path(__file__).parent / "fixtures" / "formats_1"
RESULTS = {kind._KIND: kind for kind in Stored.__subclasses__()}


def stored(name, version=1):
    return json.loads((FIXTURES.with_name(f"formats_{version}") / f"{name}.json").read_text())


def assert_keeps(now, then):
    """Later releases may add keys."""
    if isinstance(then, dict):
        for key in then.keys() - {"format_version"}:
            assert_keeps(now[key], then[key])
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_keeps(*pair)
    else:
        assert now == pytest.approx(then)


@pytest.mark.parametrize(
    ("name", "version"), [(k, v + 1) for k, x in RESULTS.items() for v in range(x._FORMAT_VERSION)]
)
def test_results(name, version, tmp_path):
    kind = RESULTS[name]
    assert kind.__name__ in corridor_env.__all__
    result = kind.load(FIXTURES.with_name(f"formats_{version}") / f"{name}.json")
    assert_keeps(result.to_dict(), stored(name, version))
    assert len(result.to_frame()) and "<table>" in result._repr_html_()
    if hasattr(result, "plot"):
        assert result.plot(tmp_path / "figure.png").axes
    with pytest.raises(InputError, match="upgrade corridor-env"):
        kind.from_dict(stored(name) | {"format_version": 999})


def test_a_reports_skill_and_provenance_open_whole():
    content = stored("report_with_learners", 3)
    report = RESULTS["report"].from_dict(content)
    assert_keeps(report.to_dict(), content)
    assert report.provenance.plugins[1].parameters["forgetting"] == 0.01
    assert f"{report.skill:.2f} [" in str(report)


def test_an_old_reports_pooled_gini_and_missing_audit_are_said():
    old = stored("report")
    report = corridor_env.Report.from_dict(
        old | {"scenario": old["scenario"] | {"redraw": "epoch"}}
    )
    assert (report.planned_gini_over, report.audit) == ("pooled", None)
    assert "has no audit of its plans" in " ".join(str(report).split())


def test_scenario():
    scenario = Scenario.load(FIXTURES / "scenario.toml")
    assert (scenario.game.names, scenario.sigma) == (("Airport", "007"), [1, 1.5])
    report = evaluate(scenario)
    assert (report.flights.scheduled, report.guarantee) == (5, "fleet")
    assert report.bound == pytest.approx(0.1)


def test_agents(tmp_path):
    agents = load_agents(FIXTURES / "agents.json")
    save_agents(agents, tmp_path / "again.json")
    assert_keeps(json.loads((tmp_path / "again.json").read_text()), stored("agents"))
    assert evaluate(rho=[3.3, 5, 5, 5], corridors=1, agents=agents, epochs=64).epochs == 64


def test_plan(corridor):
    assert_keeps(json.loads(corridor("solve --rho 3.3,5 --corridors 1 --json")[1]), stored("plan"))


def test_sweep_opens_and_resumes(corridor):
    shutil.copytree(FIXTURES / "sweep", "out")
    then = pd.read_csv("out/results.csv")
    pd.testing.assert_frame_equal(load_sweep("out")[then.columns], then, check_dtype=False)
    status, out, _ = corridor("sweep out/study.toml --out out --jobs 1")
    assert (status, "1 of 2 cells are done" in out) == (1, True)


@pytest.mark.parametrize(
    ("name", "field", "value", "message"),
    [
        ("report", "epochs", 0, "report.epochs cannot be 0; expected 1 or more"),
        ("report", "scenario", {}, "report.scenario lacks 'corridors'"),
        ("report", "verdict", "banana", "'banana'; expected one of holds, consistent"),
        ("report", "scenario.capacity", [], "scenario.capacity cannot be"),
        ("report", "scenario.fine", "high", "scenario.fine cannot be"),
        ("report", "bound", None, "has no bound"),
        ("report", "average_cost", float("nan"), "expected a finite number"),
        ("report", "fallback_epochs", 10**9, "since epochs is"),
        ("report", "vertiports", [], "at least one entry"),
        ("report", "vertiports.0.roles.0.rate", 1.5, "roles[0].rate cannot be 1.5"),
        ("report", "vertiports.0.deviations", -1, "expected 0 or more"),
        ("report", "curves.cost", [[1.0]], "each vertiport and stretch"),
        ("frontier", "alphas", [], "0 alphas for"),
        ("frontier", "reports.1.epochs", 0, "frontier.reports[1].epochs"),
        ("comparison", "reports", {}, "reports by label"),
        ("score", "rows", [], "at least one entry"),
        ("score", "rows.0.verdict", "banana", "expected one of"),
        ("score", "rows.0.standing", "banana", "expected one of"),
        ("audit", "games", 0, "expected 1 or more"),
        ("audit", "outcomes", [], "must be, in order"),
        ("audit", "breach.witness.game", {}, "the arguments of a Game"),
        ("reproduction", "trials", [], "at least one entry"),
        ("reproduction", "played.0.verdict", "banana", "expected one of"),
    ],
)
def test_a_value_that_no_run_gives_is_refused(name, field, value, message, tmp_path):
    content = part = stored(name)
    *parents, last = (int(key) if key.isdigit() else key for key in field.split("."))
    for key in parents:
        part = part[key]
    part[last] = value
    (tmp_path / "edited.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"edited\.json") as refusal:
        RESULTS[name].load(tmp_path / "edited.json")
    assert message in str(refusal.value)
