"""A saved result says which plug-ins and libraries made it."""

import json
import sys
from argparse import Namespace
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
import scipy

from agents import Strategic
from coordinators import Restricted
from corridor_env import Plan, Report, audit, compare, evaluate, manipulation

SMALL = {"rho": [4, 5, 6], "corridors": 1, "epochs": 64}
THRESHOLD = 1.5


class ByNeed:
    flavour = "plain"

    def __init__(self, power=2, extra=None):
        self._power, self.extra, self._cache = power, extra, "not a parameter"
        self.calls = 0

    @property
    def trap(self):
        raise RuntimeError

    def solve(self, game):
        self.calls += 1
        return Plan.from_shares(game, game.rho**self._power)


@dataclass(slots=True)
class Settings:
    rate: float


def recorded(result, kind="coordinator"):
    """After a trip through JSON."""
    loaded = type(result).from_dict(json.loads(result.to_json()))
    assert loaded == result
    return [x for x in loaded.provenance.plugins if x.kind == kind]


@pytest.mark.parametrize(
    "run",
    [
        lambda x: evaluate(**SMALL, coordinator=x),
        lambda x: compare(None, {"mine": x}, **SMALL).reports["mine"],
        lambda x: audit(x, games=4),
        lambda x: manipulation(rho=[4, 5], corridors=1, coordinator=x),
    ],
    ids=["evaluate", "compare", "audit", "manipulation"],
)
def test_a_coordinator_is_recorded_as_it_was_before_it_played(run):
    result = run(ByNeed(power=3))
    [record] = recorded(result)
    assert record.name == f"{__name__}:ByNeed"
    assert record.parameters == {"flavour": "plain", "_power": 3, "extra": None, "calls": 0}
    libraries = result.provenance.libraries
    assert (libraries["numpy"], libraries["scipy"]) == (np.__version__, scipy.__version__)
    assert {"highspy", "cvxpy", "clarabel"} < libraries.keys()


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (np.float32(0.5), 0.5),
        (float("inf"), "inf"),
        ((1, np.arange(2)), [1, [0, 1]]),
        ({3, 1}, [1, 3]),
        ({1: "a", "api_key": "abc"}, {"1": "a", "api_key": "(hidden)"}),
        ("\udc80", "\\udc80"),
        (object(), "builtins:object"),
        (Settings(0.1), {"name": f"{__name__}:Settings", "parameters": {"rate": 0.1}}),
    ],
    ids=lambda x: type(x).__name__,
)
def test_parameters_become_plain_values(value, expected):
    [record] = recorded(evaluate(**SMALL, coordinator=ByNeed(extra=value)))
    assert record.parameters["extra"] == expected


@pytest.mark.parametrize(
    "make",
    [
        lambda x: np.full(10**5, x),
        lambda x: [x] * 1000,
        lambda x: str(x) * 5000,
        lambda x: Restricted(delta=x),
        lambda x: lambda: x,
        lambda x: partial(max, x),
        lambda x: Namespace(rate=x),
        lambda x: (np.exp, np.log)[x - 1],
    ],
    ids=["array", "list", "text", "plug-in", "closure", "partial", "namespace", "ufunc"],
)
def test_other_tunings_leave_other_records_that_stay_short(make):
    one, same, other = (
        recorded(evaluate(**SMALL, coordinator=ByNeed(2, make(x)))) for x in (1, 1, 2)
    )
    assert one == same != other
    assert len(str(one)) < 1000


def test_private_and_global_numbers_are_recorded():
    class Tuned:
        def __init__(self, temperature):
            self._t = temperature

        def solve(self, game):
            return Plan.from_shares(game, game.rho ** (THRESHOLD / self._t))

    [record] = recorded(evaluate(**SMALL, coordinator=Tuned(2)))
    assert record.parameters == {"_t": 2, "THRESHOLD": 1.5}


def test_a_plugin_may_hold_itself():
    mine = ByNeed()
    mine.extra = [mine]
    assert recorded(evaluate(**SMALL, coordinator=mine))[0].parameters["_power"] == 2


def test_agents_noise_and_functions_are_recorded():
    def cautious(seen, slack=2):
        return seen.recommendation * (seen.noise < THRESHOLD + slack)

    class Uniform:
        kind, width = "margin", 3

        def draw(self, rng, shape):
            return rng.uniform(-self.width, self.width, shape)

    report = evaluate(
        arrival_rate=[9, 9, 9],
        rho_function=lambda length, base=4: base,
        agents=[cautious, Strategic(forgetting=0.25), cautious],
        noise=Uniform(),
        epochs=64,
    )
    function, learner = recorded(report, "agent")
    assert (function.vertiports, function.parameters) == ((0, 2), {"slack": 2, "THRESHOLD": 1.5})
    assert (learner.vertiports, learner.parameters["forgetting"]) == ((1,), 0.25)
    assert recorded(report, "noise")[0].parameters == {"kind": "margin", "width": 3}
    assert recorded(report, "rho_function")[0].parameters == {"base": 4}


def test_loading_imports_nothing_that_a_record_names(tmp_path, monkeypatch):
    (tmp_path / "named_in_a_record.py").write_text("Mine = None")
    monkeypatch.syspath_prepend(tmp_path)
    content = evaluate(**SMALL).to_dict()
    content["provenance"]["plugins"][0]["name"] = "named_in_a_record:Mine"
    assert str(Report.from_dict(content))
    assert "named_in_a_record" not in sys.modules
