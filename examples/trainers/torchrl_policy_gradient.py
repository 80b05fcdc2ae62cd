"""One policy plays every vertiport, trained on TorchRL's rollouts by policy gradient."""

import sys

import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import check_env_specs
from torchrl.modules import MLP, ProbabilisticActor

from agents import Policy
from corridor_env import Game, Report, evaluate, torchrl_env

GAME = Game(rho=[3.3, 4, 5.5, 2.5], corridors=3)
# The policy must be judged with the options that it was trained with.
VIEW = {"relative_actions": True, "scale_observations": True}
REPLICAS, EPOCHS = 256, 2


def main(steps: int = 200_000) -> Report:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    env = torchrl_env(GAME, num_envs=REPLICAS, action_format="discrete", **VIEW)
    check_env_specs(env)
    env.set_seed(0)
    seen, logits, action = (("vertiport", key) for key in ("observation", "logits", "action"))
    network = MLP(env.observation_spec[seen].shape[-1], 2**GAME.corridors, num_cells=[64])
    actor = ProbabilisticActor(
        TensorDictModule(network, [seen], [logits]),
        in_keys={"logits": logits},
        out_keys=[action],
        distribution_class=torch.distributions.Categorical,
        default_interaction_type="random",
    )
    optimiser = torch.optim.Adam(actor.parameters(), lr=5e-3)
    for _ in range(steps // (REPLICAS * EPOCHS)):
        with torch.no_grad():
            played = env.rollout(EPOCHS, actor)
        rewards = played["next", "vertiport", "reward"].squeeze(-1)
        log_chances = actor.get_dist(played).log_prob(played[action])
        optimiser.zero_grad()
        (log_chances * (rewards.mean(0) - rewards)).mean().backward()
        optimiser.step()

    learned = Policy(lambda rows: network(torch.from_numpy(rows)).argmax(1).numpy(), **VIEW)
    return evaluate(GAME, agents=learned)


if __name__ == "__main__":
    print(main(*map(int, sys.argv[1:])))
