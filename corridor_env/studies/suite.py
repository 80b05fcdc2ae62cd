"""The standard scenarios. Scores compare only within a version, so any change needs a new one."""

from typing import Any

SUITE_VERSION = 3
BUILT_INS = (
    "restricted",
    "full",
    "self-consistent",
    "adaptive",
    "oldest-first",
    "max-weight",
    "nominal",
    "round-robin",
    "fcfs",
)
# Spelled out, so that no change of a default moves a score.
COMMON: dict[str, Any] = {
    "conflict_cost": 10,
    "sigma": 2,
    "agents": "rational",
    "noise": "margin",
    "replicas": 16,
    "epochs": 48_000,
    "seed": 0,
}
# For coordinators given by name or class; an object keeps its own. With no tolerated gap, plans
# share corridors out, and so their constraints bind.
SETTINGS: dict[str, Any] = {"alpha": 0.95, "delta": 0}
# The built-ins are known to pass, so they are shown only the first of the audit's games.
AUDIT = {"games": 2_000, "games_for_built_ins": 200, "seed": 0}
# Lies are sought in a few of the paper's games, by a coarser search than `manipulation` makes.
LIES: dict[str, Any] = {
    "games": 10,
    "vertiports": 5,
    "rho_range": (1, 6),
    "game": {"corridors": 3, "conflict_cost": 10, "sigma": 2},
    "effort": {"grid_points": 6, "refinements": 1},
    "seed": 0,
}
SCENARIOS: dict[str, dict[str, Any]] = {
    "paper": {
        "vertiports": 5,
        "corridors": 3,
        "rho_range": (1, 6),
        "redraw": "episode",
        "max_cycles": 500,
        "delta": 3,
    },
    "dear yielding": {"rho": [7, 7, 7], "corridors": 2},
    "wrong sigma": {
        "rho": [2.5, 3.4, 3.4, 3.4],
        "corridors": 3,
        "sigma": 1,
        "noise_scale": 2,
        "warmup": 3000,
    },
    "corridor noise": {"rho": [3.3, 4.4, 4.4], "corridors": 3, "noise": "corridor"},
    "learners": {
        "rho": [3.3, 6.7],
        "corridors": 1,
        "agents": "strategic",
        "forgetting": 0.001,
        "warmup": 4000,
    },
    "one greedy": {
        "rho": [4, 4.5, 5, 5.5],
        "corridors": 3,
        "agents": ("greedy", "strategic", "strategic", "strategic"),
        "forgetting": 0.001,
        "warmup": 1000,
    },
    "rush hour": {
        "arrival_rate": [24, 18, 12, 12],
        "daily_profile": [3, 1, 1, *[19 / 21] * 21],
        "corridors": 3,
        "epoch_seconds": 60,
        "rho_base": 3.5,
        "rho_step": 0.5,
        "rho_cap": 6.5,
        "epochs": 16 * 180,
    },
}
