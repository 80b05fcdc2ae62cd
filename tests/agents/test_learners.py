import json
from pathlib import Path

import numpy as np
import pytest
import reference
from reference import EXAMPLE, role

from agents import QLearning, Quantal, Strategic
from corridor_env import (
    Game,
    InputError,
    Observation,
    ObservationBatch,
    evaluate,
    load_agents,
    parallel_env,
    save_agents,
)

LEARNERS = ["strategic", "q-learning", "regret-matching"]


@pytest.mark.parametrize("noise", ["margin", "corridor"])
@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.quick_cases(3)
def test_one_learner_among_the_obedient_becomes_rational(learner, noise):
    agents = [learner, "obedient", "obedient", "obedient"]
    report = evaluate(EXAMPLE, agents=agents, noise=noise, warmup=2000, epochs=48_000)
    row = role(report, 0, "mixed")
    # Within five standard errors, which is about a fifth of the rate.
    assert row.rate == pytest.approx(row.predicted, abs=5 * (row.predicted / row.epochs) ** 0.5)
    assert report.limits == "replicas"
    # The only note can be about the obedient vertiports.
    assert all(x.startswith("Skill is low") and "vertiport_0" not in x for x in report.notes)
    assert report.vertiports[0].skill_low > 0
    assert report.vertiports[0].gain > 0


@pytest.mark.parametrize("learner", LEARNERS)
def test_learners_give_way_to_a_greedy_vertiport(learner):
    report = evaluate(rho=[5, 5], corridors=1, agents=["greedy", learner], warmup=1500, epochs=6400)
    assert role(report, 1, "occupy").rate > 0.9
    # It pays rho, less its noise, which is zero on average.
    assert report.vertiports[1].cost == pytest.approx(5, abs=0.2)


def test_forgetting_sets_how_fast_beliefs_follow_a_change():
    def rate_after_the_intruder_reforms(forgetting):
        settings = {"rho": [5, 5], "corridors": 1, "epochs": 12_800}
        taught = evaluate(**settings, agents=["greedy", Strategic(forgetting)], warmup=1000)
        return role(evaluate(**settings, agents=["obedient", taught.agents[1]]), 1, "occupy").rate

    assert rate_after_the_intruder_reforms(0.1) < 0.1 < 0.7 < rate_after_the_intruder_reforms(0)


def test_quantal_is_the_logit_over_all_actions():
    seen, parts = Observation(np.zeros(24)), Observation.parts(3)
    for name, value in {
        "recommendation": [1, 0, 0],
        "access": 1,
        "rho": [2, 7, 9],
        "expected_others": [0, 1, 1],
        "noise": 1.5,
        "conflict_cost": 10,
    }.items():
        seen[parts[name]] = value
    batch, draws = ObservationBatch.of(seen), 40_000
    batch.recommendation = batch.recommendation.repeat(draws, axis=2)
    played = Quantal(2).act_batch(batch, np.random.default_rng(0))[0].T
    actions = np.array(reference.own_actions(Game([1]), 0))
    costs = actions @ [0, 10, 10] + (1 - actions) @ [2, 7, 9] - 1.5 * (actions != [1, 0, 0]).any(1)
    for action, chance in zip(actions, np.exp(-costs / 2) / np.exp(-costs / 2).sum(), strict=True):
        reference.assert_binomial((played == action).all(axis=1).sum(), draws, chance)


@pytest.mark.parametrize("learner", LEARNERS)
def test_saved_learners_play_on_as_they_would_have(learner, tmp_path):
    trained = evaluate(EXAMPLE, agents=learner, warmup=100, epochs=320).agents
    save_agents(trained, tmp_path / "agents.json")
    reports = [
        evaluate(EXAMPLE, agents=agents, epochs=3200, seed=1)
        for agents in (trained, load_agents(tmp_path / "agents.json"), tmp_path / "agents.json")
    ]
    assert reports[0].vertiports == reports[1].vertiports == reports[2].vertiports
    assert (
        reports[0].vertiports != evaluate(EXAMPLE, agents=learner, epochs=3200, seed=1).vertiports
    )


def test_frozen_learners_and_the_callers_objects_do_not_change():
    given = Strategic()
    warm, later = (
        evaluate(EXAMPLE, agents=given, warmup=50, epochs=epochs, freeze=True).agents[0].get_state()
        for epochs in (32, 3200)
    )
    assert warm == later
    assert np.sum(later["memory"]["epochs"]) == 50 * 32 * 3
    assert given.get_state()["memory"] == {}


def test_exploring_in_counted_epochs_is_pointed_out():
    assert "explored" in evaluate(EXAMPLE, agents=QLearning(), epochs=64).notes[0]


def test_a_learner_driven_by_hand_learns():
    environment, agent = (
        parallel_env(rho=[5, 5], corridors=1, sigma=0.1, max_cycles=600),
        Strategic(),
    )
    seen, _ = environment.reset(seed=0)
    while environment.agents:
        action = agent.act(seen["vertiport_1"])
        after, rewards, *_ = environment.step({"vertiport_0": [1], "vertiport_1": action})
        agent.learn(seen["vertiport_1"], action, rewards["vertiport_1"], after["vertiport_1"])
        seen = after
    # It pays 10 when it owns, until about 100 such epochs have taught it to yield.
    assert 80 < environment.last_episode["cost"]["vertiport_1"] / 5 - 600 < 120


def test_saving_from_the_command_line(corridor):
    line = "evaluate --rho 4,5 --epochs 64 --agents"
    assert corridor(f"{line} strategic,obedient --save-agents a.json")[0] == 0
    assert "strategic and obedient agents" in corridor(f"{line} a.json --freeze")[1]
    assert "did not have 2 corridors" in corridor(f"{line} a.json --corridors 2")[2]
    content = json.loads(Path("a.json").read_text())
    content["agents"][0]["agent"] = "os:getcwd"
    Path("a.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match="unknown agent 'os:getcwd'"):
        load_agents("a.json")
