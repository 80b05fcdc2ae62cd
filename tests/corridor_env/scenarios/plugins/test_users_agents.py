from pathlib import Path

import numpy as np
import pytest
from reference import EXAMPLE

from agents import Policy
from corridor_env import Observation, PluginError, evaluate


def test_a_function_an_integer_and_a_policy_agree():
    told = Observation.parts(3)["recommendation"]
    reports = [
        evaluate(EXAMPLE, agents=agent, epochs=320)
        for agent in (
            lambda seen: seen.recommendation * (seen.noise < 1),
            lambda seen: int(seen.recommendation @ [1, 2, 4]) * (seen.noise < 1),
            Policy(lambda x: x[:, told] * (x[:, Observation.parts(3)["noise"]] < 1)),
        )
    ]
    costs = [[(v.cost, v.deviations) for v in report.vertiports] for report in reports]
    assert costs[0] == costs[1] == costs[2]
    assert costs[0][0][1] > 0


def test_each_vertiport_and_replica_has_its_own_copy():
    class Bookkeeper:
        def __init__(self):
            self.rewards, self.rng = [], np.random.default_rng(0)

        def act(self, observation):
            return self.rng.integers(2, size=3)

        def learn(self, observation, action, reward, next_observation):
            assert (next_observation.last_occupancy >= action).all()
            self.rewards.append(reward)

    report = evaluate(EXAMPLE, agents=Bookkeeper(), epochs=40, replicas=2, trace=True)
    for name, agent in zip(EXAMPLE.names, report.agents, strict=True):
        own = report.trace[report.trace.vertiport == name]
        assert agent.rewards == (-own[own.replica == 0].cost).tolist()
        assert own[own.replica == 0].action_0.tolist() != own[own.replica == 1].action_0.tolist()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [(lambda: 1 / 0, "raised ZeroDivisionError"), (lambda: [2, 0, 0], "returned a bad action")],
)
def test_a_mistake_is_reported_with_its_vertiport_and_epoch(mistake, message):
    class Tires:
        epoch = -1

        def act(self, observation):
            self.epoch += 1
            wrong = self.epoch == 7 and observation.rho[0] == 5.5
            return mistake() if wrong else observation.recommendation

    with pytest.raises(PluginError, match=f"Tires at vertiport_2, epoch 7, {message}"):
        evaluate(EXAMPLE, agents=Tires, epochs=1000)


@pytest.mark.parametrize("module", ["my_module", "agents"])
def test_from_the_working_folder(corridor, module):
    Path(f"{module}.py").write_text("class Shy:\n    def act(self, seen):\n        return 0\n")
    status, out, _ = corridor(f"evaluate --rho 5,5 --agents {module}:Shy,rational --epochs 640")
    assert (status, "violated" in out) == (0, True)
