"""Simulate vertiports that share corridors, and test a coordinator's promise.

The names in `__all__` are the public ones. The modules behind them may move.
"""

import gymnasium
import pettingzoo

import corridor_env.views  # noqa: F401
from corridor_env.envs.adapters import sb3_env, torchrl_env
from corridor_env.envs.aec import env
from corridor_env.envs.coordinator import coordinator_env, coordinator_vector_env
from corridor_env.envs.parallel import parallel_env
from corridor_env.envs.single_agent import single_agent_env
from corridor_env.envs.vector import batch_env, vector_env
from corridor_env.evaluation.comparison import Comparison, compare
from corridor_env.evaluation.report import Report
from corridor_env.evaluation.run import evaluate
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.observation import Observation, ObservationBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.plan import Plan
from corridor_env.model.promise import required_margins
from corridor_env.model.protocols import (
    Agent,
    BatchAgent,
    BatchCoordinator,
    Coordinator,
    Feedback,
    FeedbackBatch,
    NoiseModel,
)
from corridor_env.scenarios.saved_agents import load_agents, save_agents
from corridor_env.scenarios.scenario import Scenario, task
from corridor_env.scenarios.tasks import TASKS as _TASKS
from corridor_env.studies.audit.result import Audit
from corridor_env.studies.audit.run import audit
from corridor_env.studies.frontier import Frontier, frontier
from corridor_env.studies.load.curve import LoadCurve, load_curve
from corridor_env.studies.manipulation.result import Manipulation
from corridor_env.studies.manipulation.run import manipulation
from corridor_env.studies.paper.experiment import reproduce
from corridor_env.studies.paper.results import Reproduction
from corridor_env.studies.score import Score, score
from corridor_env.studies.sweep.run import load_sweep, sweep
from corridor_env.support.errors import (
    CorridorError,
    InfeasibleError,
    InputError,
    PluginError,
    SolverError,
)
from corridor_env.views.animation import save_gif

__all__ = [
    "Agent",
    "Audit",
    "BatchAgent",
    "BatchCoordinator",
    "Comparison",
    "Coordinator",
    "CorridorError",
    "Feedback",
    "FeedbackBatch",
    "Frontier",
    "Game",
    "GameBatch",
    "InfeasibleError",
    "InputError",
    "LoadCurve",
    "Manipulation",
    "NoiseModel",
    "Observation",
    "ObservationBatch",
    "Plan",
    "PlanBatch",
    "PluginError",
    "Report",
    "Reproduction",
    "Scenario",
    "Score",
    "SolverError",
    "audit",
    "batch_env",
    "compare",
    "coordinator_env",
    "coordinator_vector_env",
    "env",
    "evaluate",
    "frontier",
    "load_agents",
    "load_curve",
    "load_sweep",
    "manipulation",
    "parallel_env",
    "reproduce",
    "required_margins",
    "save_agents",
    "save_gif",
    "sb3_env",
    "score",
    "single_agent_env",
    "sweep",
    "task",
    "torchrl_env",
    "vector_env",
]

if hasattr(pettingzoo, "register"):  # Older releases have no registry.
    pettingzoo.register("parallel", "corridor_env/corridor-v0", parallel_env)
    pettingzoo.register("aec", "corridor_env/corridor-v0", env)
    for _name in _TASKS:
        pettingzoo.register(
            "parallel", f"corridor_env/{_name}", parallel_env, kwargs={"game": _name}
        )
        pettingzoo.register("aec", f"corridor_env/{_name}", env, kwargs={"game": _name})
gymnasium.register(
    "corridor_env/Corridor-v0",
    entry_point="corridor_env:single_agent_env",
    vector_entry_point="corridor_env:vector_env",
)
gymnasium.register(
    "corridor_env/Coordinator-v0",
    entry_point="corridor_env:coordinator_env",
    vector_entry_point="corridor_env:coordinator_vector_env",
)
