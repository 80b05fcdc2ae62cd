"""Independent Q-learning from TorchRL's own parts, with a network for each vertiport.

python examples/trainers/torchrl_iql.py [TASK] [SEED] [STEPS]
"""

import sys

import torch
from tensordict.nn import TensorDictModule, TensorDictSequential
from torchrl.modules import EGreedyModule, MultiAgentMLP, QValueModule
from torchrl.objectives import DQNLoss

from agents import Policy
from corridor_env import Report, evaluate, task, torchrl_env

# The policy must be judged with the options that it was trained with.
VIEW = {"relative_actions": True, "scale_observations": True}
STEPS, REPLICAS = 3_000_000, 2048
SEEN, ACTION, VALUES, VALUE, REWARD = (
    ("vertiport", key)
    for key in ("observation", "action", "action_value", "chosen_action_value", "reward")
)


def train(scenario, seed=0, steps=STEPS, watch=None) -> Policy:
    """Play `steps` epochs over all replicas, and call `watch(steps_done, policy)` 8 times."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    env = torchrl_env(scenario, num_envs=REPLICAS, action_format="discrete", **VIEW)
    _, n, size = env.observation_spec[SEEN].shape
    actions = env.full_action_spec_unbatched[ACTION]
    updates = max(steps // REPLICAS, 1)

    # A shared network overlooks a vertiport whose turn is rare. With ReLU most units die.
    network = MultiAgentMLP(
        size,
        actions.n,
        n,
        centralized=False,
        share_params=False,
        num_cells=[32],
        activation_class=torch.nn.Tanh,
    )
    greedy = TensorDictSequential(
        TensorDictModule(network, [SEEN], [VALUES]),
        QValueModule(action_value_key=VALUES, out_keys=[ACTION, VALUES, VALUE], spec=actions),
    )
    explore = EGreedyModule(actions, eps_init=1 / n, eps_end=1 / n, action_key=ACTION)
    loss = DQNLoss(greedy, action_space="categorical", delay_value=False, reduction="none")
    loss.set_keys(action=ACTION, action_value=VALUES, value=VALUE, reward=REWARD)
    loss.set_keys(done=("vertiport", "done"), terminated=("vertiport", "done"))
    # Without queues an action has no effect on later epochs. With them, this ignores its effect.
    loss.make_value_estimator(gamma=0.0)
    optimiser = torch.optim.Adam(loss.parameters(), lr=0.02)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1, 0, updates)

    @torch.no_grad()
    def predict(observations):
        return network(torch.from_numpy(observations)).argmax(-1).numpy()

    policy = Policy(predict, by_vertiport=True, **VIEW)
    now = env.reset(seed=seed)
    for update in range(1, updates + 1):
        with torch.no_grad():
            intended = greedy(now)[ACTION]
        # The promise is about play that starts from obedience, not from untrained networks.
        if update <= updates // 8:
            intended.zero_()
        played, now = env.step_and_maybe_reset(explore(now))

        # Exploring shrinks the others' margins, so each learns only where no other has explored.
        explored = (played[ACTION] != intended).float()
        undisturbed = explored.sum(-1, keepdim=True) == explored
        played["next", REWARD] /= scenario.game.conflict_cost
        # DQNLoss wants an end for each reward, and the environment has one for each replica.
        played["next", "vertiport", "done"] = played["next", "done"][:, None].expand(-1, n, 1)
        optimiser.zero_grad()
        (loss(played)["loss"] * undisturbed).mean().backward()
        optimiser.step()
        schedule.step()

        if watch and 8 * update // updates > 8 * (update - 1) // updates:
            with torch.random.fork_rng():
                watch(update * REPLICAS, policy)
    return policy


def main(name="cascade-v0", seed=0, steps=STEPS) -> Report:
    policy = train(task(name), seed, steps)
    return evaluate(task(name), agents=policy, seed=seed + 1000, progress=False)


if __name__ == "__main__":
    print(main(*sys.argv[1:2], *map(int, sys.argv[2:])))
