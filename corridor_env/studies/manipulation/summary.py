"""What lying gains against one coordinator, over several of the paper's random games."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from corridor_env.files.field_types import Count, NonNegative
from corridor_env.files.stored import check_at_most
from corridor_env.scenarios.plugins.coordinators import load_coordinator
from corridor_env.scenarios.scenario import Scenario
from corridor_env.studies.manipulation.outcomes import Reporting
from corridor_env.studies.manipulation.run import search_for
from corridor_env.studies.manipulation.search import Effort
from corridor_env.support.errors import CorridorError
from corridor_env.support.progress import progress_bar


@dataclass(frozen=True, kw_only=True)
class LieSummary:
    """In each game the first vertiport searches for its best report."""

    games: Count
    """Those in which the coordinator did not fail on the truth."""
    gains: Count
    """The games in which a lie gains."""
    broken: Count
    """Those in which the best lie also breaks the promise."""
    relative_gain: NonNegative | None
    """The total gain over the total truthful cost plus payment, if that is above zero."""
    error: str | None = None
    """The coordinator's first failure, on the truth or on a lie."""

    def _check_loaded(self, where: str) -> None:
        check_at_most(self, "gains", "games", where)
        check_at_most(self, "broken", "gains", where)


def summarise_lies(
    options: Mapping[str, Any], settings: Mapping[str, Any], progress: bool | None
) -> LieSummary:
    """`options` choose the coordinator, and `settings` are the suite's LIES."""
    rng, effort = np.random.default_rng(settings["seed"]), Effort(**settings["effort"])
    low, high = settings["rho_range"]
    found, errors = [], []
    with progress_bar(settings["games"], "game", progress) as done:
        for rho in rng.uniform(low, high, (settings["games"], settings["vertiports"])):
            scenario = Scenario(rho=rho, **settings["game"], **options)
            try:
                coordinator = load_coordinator(scenario)
                reporting = Reporting(coordinator, scenario.game, settings["seed"], done)
                found.append(search_for(scenario, reporting, 0, effort))
                errors += reporting.failures
            except CorridorError as error:
                errors.append(str(error))
            done(1)
    truthful = sum(x.truthful_cost + x.truthful_payment for x in found)
    return LieSummary(
        games=len(found),
        gains=sum(x.gain > 0 for x in found),
        broken=sum(x.promise_survives is False for x in found),
        relative_gain=sum(x.gain for x in found) / truthful if truthful > 0 else None,
        error=errors[0] if errors else None,
    )
