"""Named scenarios for learning agents, from easy to open.

Papers compare results on these, so a released task never changes. A change needs a new name.
"""

from typing import Any, NamedTuple


class Task(NamedTuple):
    summary: str
    options: dict[str, Any]


_ONE_CORRIDOR: dict[str, Any] = {"corridors": 1, "delta": 0, "epochs": 400_000, "replicas": 200}

TASKS = {
    "calm-v0": Task(
        "Three vertiports and one corridor. Best responses keep the promise.",
        {"rho": [4.5, 5, 5.5], **_ONE_CORRIDOR},
    ),
    "cascade-v0": Task(
        "Three vertiports and one corridor. Best responses break the promise.",
        {"rho": [3.3, 6, 6], **_ONE_CORRIDOR},
    ),
    "unravelling-v0": Task(
        "Two vertiports and one corridor. Best responses abandon the plan.",
        {"rho": [3.3, 6.7], **_ONE_CORRIDOR},
    ),
    "paper-v0": Task(
        "The paper's games, redrawn each episode, so that a policy must generalise.",
        {"vertiports": 5, "corridors": 3, "redraw": "episode", "epochs": 200_000, "replicas": 200},
    ),
    "rush-hour-v0": Task(
        "Four vertiports' queues for three hours, of which the first is a peak.",
        {
            "arrival_rate": [24, 18, 12, 12],
            "daily_profile": [3, 1, 1, *[19 / 21] * 21],
            "corridors": 3,
            "delta": 0,
            "max_cycles": 180,
            "epochs": 1000 * 180,
            "replicas": 1000,
        },
    ),
    "city-v0": Task(
        "Five vertiports' queues, with crossing corridors and few pads.",
        {
            "names": ["Airport", "Downtown", "Harbour", "Hospital", "Stadium"],
            "arrival_rate": [34, 24, 16, 10, 8],
            "pads": [2, 1, 1, 1, 1],
            "access": [
                [1, 1, 1, 0, 0],
                [0, 1, 1, 1, 0],
                [0, 0, 1, 1, 1],
                [1, 0, 0, 0, 1],
                [0, 1, 0, 1, 0],
            ],
            "crossings": [[0, 2], [1, 2], [2, 3], [3, 4]],
            "max_cycles": 500,
            "warmup": 500,
            "epochs": 128_000,
            "replicas": 64,
        },
    ),
}
