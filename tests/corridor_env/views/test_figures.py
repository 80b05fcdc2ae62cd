import subprocess
import sys
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from reference import EXAMPLE

from coordinators import Restricted
from corridor_env import Comparison, Frontier, InputError, Report, Reproduction, evaluate

STORED = Path(__file__).parents[2] / "fixtures" / "formats_1"
PLOTS = {
    "report": lambda: Report.load(STORED / "report.json").plot,
    "curves": lambda: evaluate(EXAMPLE, agents="strategic", epochs=320, warmup=0).plot,
    "traffic": lambda: evaluate(arrival_rate=20, epochs=64).plot_traffic,
    "comparison": lambda: Comparison.load(STORED / "comparison.json").plot,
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
    (panel,) = (x for x in report.plot().axes if x.get_xlabel() == "realised cost an epoch")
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
