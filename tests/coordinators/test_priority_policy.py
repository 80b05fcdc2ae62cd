import numpy as np
import pytest

from coordinators import OldestFirst, PriorityPolicy
from corridor_env import CorridorError, Game, InputError, Report, audit, compare, evaluate


def by_wait(observations):
    return observations[..., 3]


@pytest.mark.parametrize("replicas", [1, 3])
def test_priorities_by_wait_are_oldest_first(replicas, tmp_path):
    both = {"built in": OldestFirst, "policy": PriorityPolicy(by_wait)}
    result = compare(None, both, arrival_rate=32, epochs=150, replicas=replicas)
    assert result["policy"].flight_table.equals(result["built in"].flight_table)
    result["policy"].save(tmp_path / "report.json")
    assert Report.load(tmp_path / "report.json").mean_delay_s == result["policy"].mean_delay_s


def test_a_perverse_policy_keeps_the_promise():
    lowest_rho_first = PriorityPolicy(lambda observations: -observations[..., 1], alpha=0.99)
    assert audit(lowest_rho_first, games=30).kept
    assert lowest_rho_first.solve(Game([4, 5])).alpha == 0.99


@pytest.mark.parametrize("replicas", [1, 4])
@pytest.mark.parametrize(
    ("predict", "message"),
    [
        (lambda x: x[..., 0, 0], r"shape \(\d, 5, 3\): replicas, vertiports, corridors; got"),
        (lambda x: x[..., 0] * np.nan, "finite, got nan for vertiport_"),
        (lambda x: None, "must be numbers, got None"),
        (lambda x: (x[..., 0], None), "different lengths"),
        (lambda x: 1 / 0, "PriorityPolicy.* raised ZeroDivisionError"),
    ],
)
def test_a_bad_answer_is_named(predict, message, replicas):
    with pytest.raises(CorridorError, match=message):
        evaluate(arrival_rate=32, coordinator=PriorityPolicy(predict), epochs=40, replicas=replicas)


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="predict must be a function, got 3"):
        PriorityPolicy(3)
    with pytest.raises(InputError, match="alpha must be"):
        PriorityPolicy(by_wait, alpha=95)
    with pytest.raises(InputError, match=r"waits has shape \(2,\), not \(2, 3\)"):
        PriorityPolicy(by_wait).solve(Game([4, 5]), waits=[1, 2])
