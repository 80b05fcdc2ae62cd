"""Pictures of epochs, checked against the trace and the rules of the game."""

import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageColor, ImageSequence

from corridor_env import InputError, Observation, Scenario, batch_env, evaluate, save_gif
from corridor_env.scenarios.assembly import population_for, simulator_for
from corridor_env.simulation.step import Streams
from corridor_env.views import scene_symbols
from corridor_env.views.figures import BLUE, GREEN, ORANGE, VERMILION
from corridor_env.views.scene import MOST_FRAMES_AN_EPOCH, Painter
from corridor_env.views.scene_canvas import HEIGHT, WIDTH, Box, Canvas
from corridor_env.views.scene_layout import EXIT, TOP, Layout, lane_rows
from corridor_env.views.scene_text import shortened, text_mask, text_width

ROOT = Path(__file__).parents[3]
RING = [(0, 1), (1, 2), (2, 3), (3, 4), (0, 4)]
CITY = {
    "arrival_rate": [200, 60, 40],
    "access": [[1, 1, 1], [1, 1, 0], [0, 1, 1]],
    "capacity": [2, 1, 1],
    "crossings": [(1, 2)],
    "pads": [2, 1, 1],
    "closures": [(0, 120, 240)],
}


@pytest.fixture
def drawn(monkeypatch):
    """Each text, and each aircraft of a queue, with its position."""
    calls, text = [], Canvas.text

    def record(canvas, at, words, *args, **keywords):
        calls.append((at, words))
        text(canvas, at, words, *args, **keywords)

    monkeypatch.setattr(Canvas, "text", record)
    for name in ("queued", "launched"):
        monkeypatch.setattr(scene_symbols, name, lambda _, at, *a, **k: calls.append((at, "✈")))
    return calls


def inside(box, drawn):
    return [s for (x, y), s in drawn if box.left <= x <= box.right and box.top <= y <= box.bottom]


def share(frame, box, colour):
    left, top, right, bottom = map(round, box)
    return (frame[top:bottom, left:right] == ImageColor.getrgb(colour)).all(axis=2).mean()


def outcomes(scenario, epochs):
    simulator, population = simulator_for(scenario), population_for(scenario)
    simulator.reset(Streams.from_seed(scenario.seed), replicas=1)
    return [population.play(simulator) for _ in range(epochs)]


def in_conflict(game, actions):
    stuck = actions & (actions.sum(axis=0) > game.capacity)
    for v, w in [*game.crossings, *(pair[::-1] for pair in game.crossings)]:
        for i in np.flatnonzero(actions[:, v]):
            stuck[i, v] |= np.delete(actions[:, w], i).any()
    return stuck


@pytest.mark.parametrize(
    "options",
    [
        CITY,
        {"rho": [1, 1], "corridors": 2, "fine": 0.1},
        {"vertiports": 12, "capacity": 6, "arrival_rate": 150, "coordinator": "fcfs"},
        {"vertiports": 2, "corridors": 5, "crossings": RING, "coordinator": "fcfs"},
    ],
)
def test_frames_show_what_the_trace_records(options, drawn):
    scenario = Scenario(**options, agents="random")
    game, layout, painter = scenario.game, Layout(scenario), Painter(scenario)
    trace = evaluate(scenario, epochs=8, warmup=0, replicas=1, trace=True).trace
    for outcome, (_, rows) in zip(outcomes(scenario, 8), trace.groupby("epoch"), strict=True):
        drawn.clear()
        frame = painter.paint(outcome)
        told, did = (
            rows.filter(regex=f"^{x}_").to_numpy(bool) for x in ("recommendation", "action")
        )
        stuck, queues = in_conflict(game, did), rows.filter(regex="^queue_").to_numpy()
        for i, v in np.ndindex(did.shape):
            gate, size = layout.gate(i, v), 0.7 * layout.flight_size
            # Above the middle of the lane, along which others' routes run.
            x, y = layout.stop(i, v)
            wing = Box(x - size / 2, y - size / 2, x + size / 2, y - 3)
            assert (share(frame, wing, VERMILION) > 0) == stuck[i, v]
            assert (share(frame, wing, BLUE) > 0) == (did[i, v] and not stuck[i, v])
            assert (share(frame, gate, GREEN) > 0) == told[i, v]
            assert (share(frame, gate, ORANGE) > 0) == (told[i, v] != did[i, v])
            if queues.size:
                shown = inside(gate, drawn)
                numbers = [int(x) for x in shown if x.isdigit()]
                assert (numbers or [shown.count("✈")]) == [queues[i, v]]
        for v in range(game.corridors):
            counts = {"leaving": (did & ~stuck)[:, v].sum(), "in conflict": stuck[:, v].sum()}
            expected = {f"{count} {words}" for words, count in counts.items() if count}
            if "closures" in options and v == 0 and outcome.epoch in (2, 3):
                expected.add("closed")
            shown = inside(Box.around(layout.on_lane(v, EXIT), 80, 40), drawn)
            assert set(shown) - {f"corridor {v}"} == expected
        for v, w in game.crossings:
            met = any(i != j for i in np.flatnonzero(did[:, v]) for j in np.flatnonzero(did[:, w]))
            x, y = layout.on_lane(v, layout.crossing_x(v, w))
            assert (share(frame, Box(x - 4, y - 8, x + 4, y - 4), VERMILION) > 0) == met
        heading = " ".join(inside(Box(0, 0, WIDTH, TOP - 5), drawn))
        totals = re.search(r"(\d+) flight.* (\d+) in conflict.* (\d+) vertiport", heading).groups()
        assert [*map(int, totals)] == [(did & ~stuck).sum(), stuck.sum(), rows["deviated"].sum()]
        assert ("fallback" in heading) == rows["fallback"].all()
        if game.fine:
            assert f"fines paid {rows['fine'].sum():.4g}" in heading


def test_pads_are_in_use_for_each_flight_launched(monkeypatch):
    scenario, pads = Scenario(**CITY, agents="random"), []
    painter = Painter(scenario)
    monkeypatch.setattr(scene_symbols, "pad", lambda *args: pads.append(args[-1]))
    for outcome in outcomes(scenario, 6):
        pads.clear()
        painter.paint(outcome)
        launched = outcome.actions.sum(axis=(1, 2)).tolist()
        assert [len(pads), sum(pads[:2]), *pads[2:]] == [4, *launched]


def test_a_large_game_shows_its_corridors_totals(drawn):
    options = {"vertiports": 60, "corridors": 45, "arrival_rate": 300, "coordinator": "fcfs"}
    envs = batch_env(**options, num_envs=2, render_mode="rgb_array")
    seen = [Observation(x) for x in envs.reset(seed=0)[0][1]]
    told, access, queues = (
        np.array([getattr(x, part) for x in seen])
        for part in ("recommendation", "access", "queues")
    )
    actions = np.random.default_rng(0).random((2, 60, 45)) < 0.3
    envs.step(actions.astype(int))
    envs.render()[0]
    drawn.clear()
    envs.render()[1]
    did = actions[1] & (access > 0)
    stuck = in_conflict(envs.scenario.game, did)
    columns = told, told != did, did & ~stuck, stuck, queues
    expected = [x.reshape(60, 15, 3).sum(axis=(0, 2)) for x in columns]
    assert [int(x) for _, x in drawn if x.isdigit()] == np.concatenate(expected).tolist()


def test_lanes_cross_just_where_their_corridors_do():
    pairs = list(combinations(range(4), 2))
    for crossings in (x for count in range(7) for x in combinations(pairs, count)):
        layout = Layout(Scenario(corridors=4, crossings=crossings or None))
        for v, w in pairs:
            gaps = [layout.on_lane(v, x)[1] - layout.on_lane(w, x)[1] for x in (0, EXIT)]
            assert (gaps[0] * gaps[1] < 0) == ((v, w) in crossings)
        for v, w in crossings:
            x = layout.crossing_x(v, w)
            assert layout.on_lane(v, x) == pytest.approx(layout.on_lane(w, x))
    assert lane_rows(5, tuple(RING)) is None


@pytest.mark.parametrize(("n", "r"), [(1, 1), (1, 10), (40, 1), (40, 10), (41, 1), (1000, 100)])
def test_frames_have_one_size(n, r):
    scenario = Scenario(vertiports=n, corridors=r, arrival_rate=50, pads=3, coordinator="fcfs")
    painter = Painter(scenario)
    for outcome in (None, *outcomes(scenario, 1)):
        frame = painter.paint(outcome)
        assert (frame.shape, frame.dtype) == ((HEIGHT, WIDTH, 3), np.uint8)


@pytest.mark.parametrize("n", [4, 12, 40])
def test_names_are_text_and_stay_in_their_place(n, drawn):
    names = ["$x^$", "東京\nヘリポート", "مطار دبي", *(f"{'W' * 5000}{k}" for k in range(n - 3))]
    scenario = Scenario(names=names)
    frame = Painter(scenario).paint(None)
    assert "$x^$" in [words for _, words in drawn]
    assert len(set(Layout(scenario).names)) == n
    assert (frame[: TOP - 5, WIDTH // 3 :] == 255).all() and (frame[:, -8:] == 255).all()
    assert text_width(shortened(names[1], 12, 80), 12) <= 80
    assert text_mask("東", 20).tobytes() != text_mask("京", 20).tobytes()


def gif_frames(path):
    with Image.open(path) as gif:
        frames = ImageSequence.Iterator(gif)
        return [(np.array(x.convert("RGB")), x.info["duration"]) for x in frames]


def test_a_gif_shows_the_advice_then_the_outcome_then_flights_leaving(tmp_path):
    scenario = Scenario(rho=[4, 5], corridors=1, agents="obedient", max_cycles=1)
    save_gif(tmp_path / "a.gif", scenario, skip=1, slow_motion=True)
    frames = [x for x, _ in gif_frames(tmp_path / "a.gif")]
    assert len(frames) == MOST_FRAMES_AN_EPOCH
    still = Painter(scenario).paint(outcomes(scenario, 2)[1])
    assert np.abs(frames[1].astype(int) - still).max() < 40
    layout = Layout(scenario)
    wing = round(layout.stop(0, 0)[1] + 0.42 * layout.flight_size)
    blue = [np.flatnonzero((x[wing] == ImageColor.getrgb(BLUE)).all(axis=1)) for x in frames]
    places = [x.mean() for x in blue if x.size]
    assert not blue[0].size and not blue[-1].size
    assert len(places) > 5 and (np.diff(places) > 0).all()


def test_a_gif_has_one_frame_an_epoch_unless_it_is_in_slow_motion(tmp_path):
    with pytest.raises(InputError, match=r"max_cycles.*142"):
        save_gif(tmp_path / "a.gif", max_cycles=143, slow_motion=True)
    save_gif(tmp_path / "a.gif", rho=[4, 5], max_cycles=3)
    assert [duration for _, duration in gif_frames(tmp_path / "a.gif")] == [250] * 3


def test_skipping_the_whole_episode_writes_nothing(tmp_path):
    (timetable := tmp_path / "one.csv").write_text("origin,time_s\nA,0\n")
    with pytest.raises(InputError, match="ends after 1 epochs"):
        save_gif(tmp_path / "a.gif", timetable=timetable, agents="obedient", skip=1)
    assert not (tmp_path / "a.gif").exists()


def test_the_readmes_animation_has_a_disobedience_and_a_conflict(corridor, drawn):
    recipe = re.search(r"corridor (animate .*?) --out", (ROOT / "Makefile").read_text(), re.S)[1]
    assert corridor(recipe.replace("\\\n", "").replace('"', ""))[0] == 0
    summaries = [words for _, words in drawn if "·" in words]
    assert sum("2 in conflict  ·  1 vertiport disobeys" in x for x in summaries) == 2
    assert (ROOT / "docs/scene.gif").stat().st_size < 1_000_000
