import io

from reference import EXAMPLE

from coordinators import Restricted
from corridor_env import evaluate

NAMES = ["<b>x</b>", "[red]y[/red]", r"$\bad{$", "\x1b[2Jz"]


def test_names_stay_text():
    game = EXAMPLE.replace(names=NAMES)
    report = evaluate(game, epochs=500)
    for result in (report, report.details(), Restricted().solve(game)):
        assert "[red]y[/red]" in str(result)
        assert "\x1b" not in str(result)
        assert "&lt;b&gt;x" in result._repr_html_()
        assert "<b>" not in result._repr_html_()
    for result in (report, Restricted().solve(game)):
        result.plot().savefig(io.BytesIO())


def test_equal_costs_print_a_gini_of_zero():
    text = str(evaluate(rho=[3.3, 6, 6], corridors=1, delta=0, epochs=100).details())
    [row] = (line.split() for line in text.splitlines() if line.startswith("Gini"))
    assert row[1] == "0.0000"
