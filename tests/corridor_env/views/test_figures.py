import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from reference import EXAMPLE

from coordinators import Restricted
from corridor_env import (
    Comparison,
    Frontier,
    InputError,
    LoadCurve,
    Report,
    Reproduction,
    compare,
    evaluate,
)
from corridor_env.evaluation.report import own_rows, worst_rate
from corridor_env.views.labels import deciding_row, role_label

STORED = Path(__file__).parents[2] / "fixtures" / "formats_1"
PLOTS = {
    "report": lambda: Report.load(STORED / "report.json").plot,
    "curves": lambda: evaluate(EXAMPLE, agents="strategic", epochs=320, warmup=0).plot,
    "traffic": lambda: evaluate(arrival_rate=20, epochs=64).plot_traffic,
    "comparison": lambda: Comparison.load(STORED / "comparison.json").plot,
    "differences": lambda: Comparison.load(STORED / "comparison.json").plot_differences,
    "frontier": lambda: Frontier.load(STORED / "frontier.json").plot,
    "reproduction": lambda: Reproduction.load(STORED / "reproduction.json").plot,
    "plan": lambda: Restricted().solve(EXAMPLE).plot,
}


@pytest.fixture(scope="module", params=PLOTS)
def plot(request):
    return PLOTS[request.param]()


def drawn(panel):
    return [
        [line.get_xydata().tolist() for line in panel.lines],
        [path.vertices.tolist() for x in panel.collections for path in x.get_paths()],
        [image.get_array().tolist() for image in panel.images],
    ]


def test_plot_shows_the_rates_and_the_bound():
    report = evaluate(rho=[4, 5], corridors=1, delta=0, epochs=5000)
    lines = {line.get_label(): line for line in report.plot().axes[0].lines}
    rates = [row.rate for v in report.vertiports for row in v.roles]
    assert list(lines["measured, with limits"].get_xdata()) == rates
    assert lines["promised"].get_xdata()[0] == 0.05


def test_a_limit_past_the_axis_ends_in_an_arrow():
    report = evaluate(rho=[3.3, 6, 6], corridors=1, delta=0, epochs=3200)
    panel = report.plot().axes[0]
    edge, highs = panel.get_xlim()[1], [row.high for v in report.vertiports for row in v.roles]
    (arrows,) = (line for line in panel.lines if line.get_marker() == ">")
    assert arrows.get_xydata().tolist() == [[edge, 0]]
    assert highs[0] > edge > max(highs[1:])


def test_fines_are_written_clear_of_the_interval():
    report = evaluate(capacity=2, fine=0.3, arrival_rate=40, epochs=3200)
    (panel,) = (x for x in report.plot().axes if x.get_xlabel() == "cost per epoch")
    fines = [*(v.fines for v in report.vertiports), report.average_fine]
    assert [x.get_text() for x in panel.texts] == [f"{x:.2g}" for x in fines]
    assert report.intervals["average_cost"].high <= panel.texts[-1].xy[0] < panel.get_xlim()[1]


def test_an_axes_gets_the_main_panel_and_nothing_else_changes(plot):
    figure, settings = Figure(), dict(mpl.rcParams.copy())
    ours, other = figure.subplots(1, 2)
    children, place = figure.get_children(), ours.get_position().bounds
    assert plot(ax=ours) is figure
    np.testing.assert_equal(drawn(ours), drawn(plot().axes[0]))
    assert any(drawn(ours)) and ours.get_xlabel()
    assert ours.get_legend() or ours.images[0].colorbar.ax in ours.child_axes
    assert figure.get_children() == children and figure.get_layout_engine() is None
    assert ours.get_position().bounds == place and not other.has_data()
    assert figure.gca() is other
    assert dict(mpl.rcParams.copy()) == settings


def test_a_subfigure_saves_and_returns_the_whole_figure(plot, tmp_path):
    figure = Figure()
    panel = figure.subfigures(1, 2)[0].subfigures(2, 1)[1].subplots()
    assert plot(tmp_path / "all.svg", ax=panel) is figure
    assert panel.get_xlabel() in (tmp_path / "all.svg").read_text()


def test_a_wrong_ax_is_named(plot):
    figure = Figure()
    for ax, message in (
        (figure.subplots(2), "one matplotlib Axes.* got ndarray"),
        (figure, "one matplotlib Axes.* got Figure"),
        (figure.add_subplot(projection="polar"), "polar"),
    ):
        with pytest.raises(InputError, match=message):
            plot(ax=ax)


def test_traffic_on_an_axes_keeps_to_its_hours():
    panel = Figure().subplots()
    evaluate(arrival_rate=0, epochs=10).plot_traffic(hours=(1, 2), ax=panel)
    assert panel.get_xlim() == (1, 2)


def test_matplotlib_waits_for_a_plot_and_pyplot_is_never_imported():
    program = f"""
import sys, corridor_env.cli
report = corridor_env.Report.load({str(STORED / "report.json")!r})
str(report), report._repr_html_()
assert not {{"matplotlib", "pandas", "scipy", "cvxpy", "highspy"}} & set(sys.modules)
assert b"PNG" in report.plot()._repr_png_()
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def names_of(panel):
    return [x.get_text().replace("\n", " ") for x in panel.get_yticklabels()]


def limits_of(panel):
    return [x[:, 0].tolist() for lines in panel.collections for x in lines.get_segments()]


def notes_of(figure):
    return figure.legends[0].get_title().get_text().replace("\n", " ")


@pytest.fixture(scope="module")
def undecided():
    """Consistent because of a rare role, while the row with the highest lower limit holds."""
    report = evaluate(rho=[3.3, 6, 6], corridors=1, delta=0, epochs=3200)
    first, *others = report.vertiports
    rare = replace(first.roles[0], role="mixed", rate=0.0, low=0.0, high=0.07)
    report = replace(report, vertiports=(replace(first, roles=(rare,)), *others))
    assert report.verdict == "consistent" and worst_rate(report).high < report.bound
    return report


def test_differences_are_drawn_with_their_intervals_and_verdicts():
    found = compare(EXAMPLE, ["restricted", "fcfs", "none"], epochs=640)
    panels = {x.get_xlabel(): x for x in found.plot_differences().axes}
    frame = found.differences().set_index("measure")
    for label, measure in (("realised cost", "average_cost"), ("Gini", "gini")):
        zero, *points = panels[label].lines
        rows = frame.loc[measure]
        assert list(zero.get_xdata()) == [0, 0]
        assert [x.get_xydata()[0].tolist() for x in points] == [
            [value, place] for place, value in enumerate(rows.difference)
        ]
        assert limits_of(panels[label]) == rows[["low", "high"]].to_numpy().tolist()
        assert ["covers" in x.get_label() for x in points] == list(rows.low * rows.high <= 0)
    assert names_of(panels["realised cost"]) == ["fcfs no promise", "none no promise"]


def test_differences_say_what_they_lack():
    found = compare(EXAMPLE, ["restricted", "fcfs"], epochs=64, replicas=1)
    assert found.plot_differences().axes[0].lines[1].get_label() == "no interval"
    with pytest.raises(InputError, match="only one run"):
        Comparison({"alone": found["fcfs"]}).plot_differences()
    jammed = compare(None, ["restricted", "fcfs", "none"], arrival_rate=20, epochs=640)
    delays = jammed.plot_differences().axes[0]
    assert [(x.get_text(), x.get_position()[1]) for x in delays.texts] == [("overloaded", 1)]
    assert len(limits_of(delays)) == 1


def test_many_rows_are_cut_to_those_that_matter():
    report = evaluate(vertiports=8, corridors=3, arrival_rate=15, epochs=3200)
    panel, rows = report.plot().axes[0], own_rows(report)
    by_name = {f"{name}, {role_label(row.role)}": row for name, row in rows}
    shown = [by_name[name] for name in names_of(panel)]
    assert limits_of(panel) == [[row.low, row.high] for row in shown]
    assert len(shown) <= 8 and deciding_row(report)[1] in shown
    assert f"{len(rows) - len(shown)} of {len(rows)} rows left out" in panel.get_xlabel()
    assert sum(row.high > panel.get_xlim()[1] for row in shown) < len(shown) / 2


def test_a_consistent_verdict_shows_the_row_behind_it(undecided):
    panel = Comparison({"ours": undecided}).plot().axes[0]
    assert limits_of(panel) == [[0, 0.07]]
    assert "vertiport_0, occupy some" in names_of(panel)[0]

    stored = Frontier.load(STORED / "frontier.json")
    panel = replace(stored, alphas=(0.95,), reports=(undecided,)).plot().axes[0]
    assert panel.collections[0].get_segments()[0].tolist() == [[0.05, 0], [0.05, 0.07]]

    curve = LoadCurve.load(STORED / "load_curve.json")
    curve = replace(curve, points=(replace(curve.points[0], report=undecided), *curve.points[1:]))
    cell = curve.plot().axes[2].texts[0].get_text()
    assert cell == "consistent: vertiport_0, occupy some\n0.00% to 7.00%"

    (shade,) = undecided.plot().axes[0].patches
    rows = shade.get_window_extent().transformed(shade.axes.transData.inverted())
    assert sorted(rows.intervaly) == pytest.approx([-0.5, 0.5])


def test_a_consistent_verdict_that_no_row_explains_points_to_its_reason(undecided):
    unsettled = replace(undecided, vertiports=undecided.vertiports[1:])
    figure = Comparison({"ours": unsettled}).plot()
    assert "consistent (see reason)" in names_of(figure.axes[0])[0] and "reason" in notes_of(figure)


def test_an_empty_panel_is_named_and_not_drawn():
    figure = compare(EXAMPLE, ["restricted", "full"], agents="obedient", epochs=64).plot()
    assert "conflict rate" not in [x.get_xlabel() for x in figure.axes]
    assert "conflict rate, which is 0 in every run" in notes_of(figure)
