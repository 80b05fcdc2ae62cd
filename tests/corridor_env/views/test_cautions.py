"""What could mislead is said in every view of a result."""

import pytest

from corridor_env import Comparison, compare, evaluate

SMALL = {"rho": [4, 5, 5], "epochs": 640}


def views(comparison):
    """Its text, and the words in each of its figures."""
    from matplotlib.text import Text

    figures = (comparison.plot(), comparison.plot_differences())
    drawn = (" ".join(x.get_text() for x in figure.findobj(Text)) for figure in figures)
    return [" ".join(x.split()) for x in (str(comparison), *drawn)]


def test_runs_with_other_seeds_are_not_called_paired():
    for said in views(Comparison({f"run {x}": evaluate(**SMALL, seed=x) for x in (0, 1)})):
        assert "differ in their seed" in said
        assert "same noise" not in said and "Paired" not in said
    same = Comparison({f"fine {x}": evaluate(**SMALL, fine=x) for x in (0, 1)})
    assert "differ in their" not in str(same) and "same noise" in str(same)


def test_costs_under_other_pads_come_with_a_warning():
    runs = {name: evaluate(arrival_rate=20, pads=x, epochs=320) for name, x in (("a", 3), ("b", 1))}
    for said in views(Comparison(runs)):
        assert "compare their delays and not their costs" in said and "pads 3" not in said


def test_figures_say_that_runs_have_warnings():
    both = compare(
        None, ["restricted", "fcfs"], arrival_rate=[22, 18, 15], corridors=1, epochs=3200
    )
    text, *figures = views(both)
    assert "Warning:" in text
    assert all("Warnings apply to 2 of 2 runs" in said for said in figures)


@pytest.mark.parametrize(("rho", "warned"), [([3.6, 6.4], True), ([4.5, 5, 5.5], False)])
def test_a_short_report_warns_of_a_cascade_that_its_agents_do_not_play(rho, warned):
    report = evaluate(rho=rho, corridors=1, delta=0)
    assert report.verdict == "holds"
    assert ("a settled rate of 8.31% would break" in str(report)) == warned


def test_a_short_report_gives_the_replicas_where_epochs_depend_on_each_other():
    assert "640 epochs in 8 replicas" in " ".join(
        str(evaluate(**SMALL, noise_persistence=0.9, replicas=8)).split()
    )


def test_greek_labels_become_mathematics():
    label = "\N{GREEK SMALL LETTER ALPHA}=0.9"
    assert r"$\alpha$=0.9 &" in Comparison({label: evaluate(**SMALL)}).to_latex()
