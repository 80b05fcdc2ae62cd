import re
import shutil
import subprocess
from pathlib import Path

import pytest

from coordinators import Restricted
from corridor_env import (
    Audit,
    Comparison,
    Frontier,
    Game,
    LoadCurve,
    Manipulation,
    Report,
    Reproduction,
    Score,
    compare,
    evaluate,
)
from corridor_env.views.document import Heading, Table
from corridor_env.views.latex import to_latex

STORED = Path(__file__).parents[2] / "fixtures"
NAMES = ["[a]", "*b", r"\{}$&#^_%~<>|", "c\nd\x1b^^M", 'e--f +/- 1e-05 "Zürich"']


def rows(latex):
    return [x.removesuffix(r" \\") for x in latex.splitlines() if x.endswith(r"\\")]


def test_a_report_keeps_its_verdict_and_its_numbers():
    report = evaluate(rho=[3.3, 6, 6], corridors=1, delta=0, epochs=2000)
    latex, first = report.to_latex(), report.vertiports[0].roles[0]
    assert f"% Verdict: {report.verdict}" in latex and latex.count(r"\toprule") == 1
    assert rows(latex)[1].startswith(
        rf"vertiport\_0 & occupy & {first.epochs} & {100 * first.rate:.2f}\%"
    )


def test_names_are_escaped_and_never_set_as_numbers():
    assert rows(to_latex([Table(["-1"], [[x] for x in NAMES])])) == [
        "-1",
        "{}[a]",
        "{}*b",
        r"\textbackslash{}\{\}\$\&\#\textasciicircum{}\_\%\textasciitilde{}"
        r"\textless{}\textgreater{}\textbar{}",
        r"c\textbackslash{}nd\textbackslash{}x1b\textasciicircum{}\textasciicircum{}M",
        r"e-{}-f +/- 1e-05 \texttt{\char34}Zürich\texttt{\char34}",
    ]


@pytest.mark.parametrize(
    ("cell", "latex"),
    [
        ("-1.5 +/- 0.2", r"$-$1.5 $\pm$ 0.2"),
        ("~3 [-1, 4]", r"${\sim}$3 [$-$1, 4]"),
        ("2.5e-05%", r"2.5${}\times10^{-5}$\%"),
        ("-", "--"),
    ],
)
def test_our_own_symbols(cell, latex):
    assert rows(to_latex([Table(["a", "b"], [["x", cell]])]))[1] == f"x & {latex}"


def test_no_row_or_column_is_lost():
    cells = [[f"v{i}", *(f"{i}.{k:020}" for k in range(9))] for i in range(250)]
    latex = to_latex([Table(["name"] * 10, cells)])
    found = {}
    for name, *numbers in (x.split(" & ") for x in rows(latex) if x.startswith("v")):
        found.setdefault(name, []).extend(numbers)
    assert [[name, *numbers] for name, numbers in found.items()] == cells


def test_words_stay_in_their_comment_unless_there_is_no_table():
    assert "% a\\nb\n" in to_latex(["a\nb", Table(["x"], [["y"]])])
    assert to_latex([Heading("Verdict"), "5% of a_b"]) == "Verdict\n\n5\\% of a\\_b\n"


def every_kind_of_result():
    game = Game([3.3, 4, 5, 5.5, 6], names=NAMES, fine=0.5)
    report = evaluate(game, agents="strategic", epochs=640)
    yield from (report, report.details(), Restricted().solve(game))
    yield compare(game, {NAMES[0]: "restricted", NAMES[2]: "fcfs"}, agents="strategic", epochs=640)
    yield compare(None, ["restricted", "fcfs"], arrival_rate=20, epochs=640)
    yield Restricted().solve(Game([4] * 120))
    yield evaluate(rho=[4], corridors=1, access=[[0]], epochs=10)
    for kind in (Report, Comparison, Frontier, Audit, LoadCurve, Manipulation, Reproduction):
        name = "load_curve" if kind is LoadCurve else kind.__name__.lower()
        yield kind.load(STORED / "formats_1" / f"{name}.json")
    yield Score.load(STORED / "formats_2" / "score.json")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("packages", ["booktabs", "booktabs,graphicx"])
def test_every_result_compiles(packages, tmp_path):
    body = "\n".join(result.to_latex() for result in every_kind_of_result())
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}"
        f"\n{body}\\end{{document}}\n",
        encoding="utf-8",
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    if "graphicx" in packages:
        assert not re.findall("Overfull.*", done.stdout)
