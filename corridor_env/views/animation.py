"""An episode as a GIF."""

from collections.abc import Iterator
from typing import Unpack

from corridor_env.files.text import AnyPath, check_writable, write_bytes
from corridor_env.scenarios.assembly import population_for, simulator_for
from corridor_env.scenarios.keywords import ScenarioOptions
from corridor_env.scenarios.options import EPISODE_EPOCHS
from corridor_env.scenarios.scenario import Scenario, Source, as_scenario
from corridor_env.scenarios.signatures import takes_options
from corridor_env.simulation.step import Streams
from corridor_env.support import values
from corridor_env.support.errors import InputError
from corridor_env.support.progress import progress_bar
from corridor_env.views.scene import FRAMES_A_SECOND, MOST_FRAMES_AN_EPOCH, Painter
from corridor_env.views.scene_canvas import Pixels
from corridor_env.views.scene_gif import encode

MAX_FRAMES = 2000


@takes_options()
def save_gif(
    path: AnyPath,
    game: Source = None,
    *,
    skip: int = 0,
    slow_motion: bool = False,
    **options: Unpack[ScenarioOptions],
) -> None:
    """Let the scenario's agents play `skip` epochs unseen, then draw `max_cycles` of them.

    Each epoch is one frame, and four pass in a second. In `slow_motion` an epoch takes about three
    seconds, to show the recommendation, then what the vertiports did, then the flights leaving.

    The other arguments are those of `evaluate`. `max_cycles` is 100 by default, even for a longer
    timetable. A timetable's episode ends early if it has drained.
    """
    scenario, skip = as_scenario(game, options), values.integer("skip", skip, 0)
    slow_motion = values.switch("slow_motion", slow_motion)
    most = MAX_FRAMES // MOST_FRAMES_AN_EPOCH if slow_motion else MAX_FRAMES
    count = values.integer("max_cycles", scenario.max_cycles or EPISODE_EPOCHS, 1, most)
    check_writable(path)
    write_bytes(path, encode(_frames(scenario, skip, count, slow_motion)))


def _frames(
    scenario: Scenario, skip: int, count: int, slow_motion: bool
) -> Iterator[tuple[Pixels, int]]:
    """Each with its milliseconds."""
    simulator, population = simulator_for(scenario, episodic=True), population_for(scenario)
    simulator.reset(Streams.from_seed(scenario.seed), replicas=1)
    painter = Painter(scenario)
    with progress_bar(skip + count, "epoch") as done:
        while not any(simulator.ended(skip + count)):
            outcome = population.play(simulator)
            if outcome.epoch >= skip and slow_motion:
                yield from painter.animate(outcome)
            elif outcome.epoch >= skip:
                yield painter.paint(outcome), 1000 // FRAMES_A_SECOND
            done(1)
    if simulator.epoch <= skip:
        raise InputError(f"skip is {skip:,}, but the episode ends after {simulator.epoch:,} epochs")
