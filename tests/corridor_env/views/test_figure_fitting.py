"""Figures at a journal's width, and their fonts."""

import dataclasses
import io
import itertools
import pickle
import re
from pathlib import Path

import matplotlib as mpl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

import corridor_env
from coordinators import Restricted
from corridor_env import Comparison, Game, InputError, Report, Score, evaluate
from corridor_env.views.figure_fitting import text_width, wrapped

STORED = Path(__file__).parents[2] / "fixtures" / "formats_1"
NAMES = ["Downtown Manhattan Heliport", "$5 or $6", "a_name_with_no_spaces_" * 4]
GAME = Game([3.3, 6, 6], corridors=1, names=NAMES)


def stored(kind, name):
    return lambda: getattr(corridor_env, kind).load(STORED / f"{name}.json").plot


def renamed():
    reports = itertools.cycle(Comparison.load(STORED / "comparison.json").reports.values())
    return Comparison(dict(zip(NAMES, reports, strict=False)))


PLOTS = {
    "report": lambda: evaluate(GAME, agents="strategic", fine=0.1, epochs=320, warmup=0).plot,
    "traffic": lambda: evaluate(names=NAMES, vertiports=3, arrival_rate=20, epochs=64).plot_traffic,
    "plan": lambda: Restricted().solve(GAME).plot,
    "comparison": lambda: renamed().plot,
    "differences": lambda: renamed().plot_differences,
    "frontier": stored("Frontier", "frontier"),
    "load curve": stored("LoadCurve", "load_curve"),
    "manipulation": stored("Manipulation", "manipulation"),
    "reproduction": stored("Reproduction", "reproduction"),
    "score": stored("Score", "score"),
}


@pytest.fixture(scope="module")
def report():
    return Report.load(STORED / "report.json")


def faults(figure):
    """Text that is tiny, cut off or on other text, and legends that are on a panel."""
    drawn, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            drawn[text] = text.get_window_extent(renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        FigureCanvasAgg(figure).draw()
    page = figure.bbox.padded(1)
    found = [("tiny", x) for x in drawn if x.get_fontsize() < 7]
    found += [
        ("cut off", x)
        for x, box in drawn.items()
        if not (page.contains(*box.min) and page.contains(*box.max))
    ]
    pairs = itertools.combinations(drawn, 2)
    found += [(a, b) for a, b in pairs if drawn[a].padded(-1).overlaps(drawn[b].padded(-1))]
    for legend in filter(None, [*figure.legends, *(x.get_legend() for x in figure.axes)]):
        found += [(legend, x) for x in figure.axes if legend.get_window_extent().overlaps(x.bbox)]
    return found


@pytest.mark.parametrize(
    "width", [3.4, *(pytest.param(x, marks=pytest.mark.slow) for x in (3, 7, None))]
)
@pytest.mark.parametrize("kind", PLOTS)
def test_everything_fits(kind, width):
    figure = PLOTS[kind]()(width=width)
    assert width in (None, figure.get_figwidth())
    assert faults(figure) == []
    assert all(panel.has_data() for panel in figure.axes)


def test_a_full_score_fits_a_column():
    score = Score.load(STORED / "score.json")
    scenarios = ["paper", "rush hour", "tight margins", "learners", "heavy tails", "hubs"]
    rows = [
        dataclasses.replace(
            score.rows[0], scenario=scenario, coordinator=name, promised_share=0.985
        )
        for scenario in scenarios
        for name in ("restricted", "self-consistent", "my_package:ByNeed")
    ]
    figure = dataclasses.replace(score, rows=tuple(rows), audits={}).plot(width=3.4)
    assert faults(figure) == []
    assert sum(len(panel.texts) for panel in figure.axes) == len(rows)


def test_the_file_has_the_width_whatever_the_users_settings(report, tmp_path):
    with mpl.rc_context({"savefig.bbox": "tight", "font.size": 20}):
        settings = dict(mpl.rcParams.copy())
        figure = report.plot(tmp_path / "a.png", width=3.4)
        report.plot(tmp_path / "a.pdf", width=3.4)
        assert dict(mpl.rcParams.copy()) == settings
    assert faults(figure) == []
    with Image.open(tmp_path / "a.png") as image:
        assert image.width / image.info["dpi"][0] == pytest.approx(3.4, rel=1e-4)
    page = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", (tmp_path / "a.pdf").read_bytes())
    assert float(page[1]) == pytest.approx(3.4 * 72)


@pytest.mark.parametrize("width", [0, -1, 2.9, 86, float("nan"), "wide", True, (3.4, 2)])
def test_a_bad_width_is_refused(report, width):
    with pytest.raises(InputError, match="width in inches must be"):
        report.plot(width=width)


def test_a_width_is_refused_with_an_axes(report):
    with pytest.raises(InputError, match="width or ax, not both"):
        report.plot(ax=(panel := Figure().subplots()), width=3.4)
    assert not panel.has_data()


def test_a_legend_on_the_users_axes_is_above_the_rows(report):
    report.plot(ax=(panel := Figure().subplots()))
    top_row = panel.transData.transform((0, -0.5))[1]
    assert panel.get_legend().get_window_extent().y0 > top_row


def test_wrapping_keeps_the_text_and_its_escapes():
    text = "costs " + r"\$" * 40
    lines = wrapped(text, 0.5, 8).split("\n")
    assert "".join(lines) == text.replace(" ", "")
    assert all(text_width(x, 8) <= 0.5 and not x.startswith("$") for x in lines)


@pytest.mark.parametrize(
    ("ending", "truetype", "type_3"),
    [("pdf", b"/FontFile2", b"/Type3"), ("eps", b"/FontType 42", b"/FontType 3")],
)
def test_fonts_are_truetype(report, tmp_path, ending, truetype, type_3):
    paths = [tmp_path / f"{name}.{ending}" for name in ("plot", "savefig", "ax")]
    figure = report.plot(paths[0])
    pickle.loads(pickle.dumps(figure)).savefig(paths[1])
    report.plot(paths[2], ax=Figure().subplots())
    for path in paths:
        assert truetype in path.read_bytes() and type_3 not in path.read_bytes()
    assert mpl.rcParams["pdf.fonttype"] == mpl.rcParams["ps.fonttype"] == 3


def test_pdf_pages_keep_to_the_users_fonts(report):
    """Text encoded for TrueType would be garbled by the Type 3 fonts that PdfPages then embeds."""
    figure, files = report.plot(), []
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for save in (figure.savefig, lambda *x, **k: Figure.savefig(figure, *x, **k)):
        with PdfPages(content := io.BytesIO(), metadata={"CreationDate": None}) as pages:
            save(pages, format="pdf")
        files.append(content.getvalue())
    assert files[0] == files[1]
