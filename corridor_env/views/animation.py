"""An episode as a GIF."""

import io
from typing import Unpack

from corridor_env.files.text import AnyPath, check_writable, write_bytes
from corridor_env.scenarios.assembly import population_for, simulator_for
from corridor_env.scenarios.keywords import ScenarioOptions
from corridor_env.scenarios.options import EPISODE_EPOCHS
from corridor_env.scenarios.scenario import Source, as_scenario
from corridor_env.scenarios.signatures import takes_options
from corridor_env.simulation.step import Streams
from corridor_env.support import values
from corridor_env.support.errors import InputError
from corridor_env.support.progress import progress_bar
from corridor_env.views.epoch import FRAMES_A_SECOND, Painter

MAX_FRAMES = 2000


@takes_options()
def save_gif(
    path: AnyPath, game: Source = None, *, skip: int = 0, **options: Unpack[ScenarioOptions]
) -> None:
    """Let the scenario's agents play `skip` epochs unseen, then draw `max_cycles` of them.

    The other arguments are those of `evaluate`. A timetable's episode ends when it has drained.
    """
    from PIL import Image

    scenario, skip = as_scenario(game, options), values.integer("skip", skip, 0)
    count = values.integer("max_cycles", scenario.max_cycles or EPISODE_EPOCHS, 1, MAX_FRAMES)
    check_writable(path)
    simulator, population = simulator_for(scenario, episodic=True), population_for(scenario)
    simulator.reset(Streams.from_seed(scenario.seed), replicas=1)
    painter, frames = Painter(scenario), []
    with progress_bar(skip + count, "epoch") as done:
        while not any(simulator.ended(skip + count)):
            outcome = population.play(simulator)
            if outcome.epoch >= skip:
                frames.append(Image.fromarray(painter.paint(outcome)).quantize(64))
            done(1)
    if not frames:
        raise InputError(f"skip is {skip:,}, but the episode ends after {simulator.epoch:,} epochs")
    content, duration = io.BytesIO(), 1000 // FRAMES_A_SECOND
    frames[0].save(
        content, "GIF", save_all=True, append_images=frames[1:], duration=duration, loop=0
    )
    write_bytes(path, content.getvalue())
