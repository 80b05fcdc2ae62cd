import errno
import json
import os
import re
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from processes import contents

from coordinators import Restricted
from corridor_env import InputError, Report, evaluate, load_sweep, sweep
from corridor_env.studies.sweep.folder import SweepFolder
from corridor_env.support import progress

STUDY = """
rho = [3.3, 4, 5.5]
epochs = 2000
[grid]
alpha = [0.8, 0.95]
seed = [0, 1]
"""


def test_cells_are_what_evaluate_gives_with_any_number_of_workers(corridor, tmp_path):
    Path("study.toml").write_text(STUDY)
    assert corridor("sweep study.toml --out one --jobs 1")[0] == 0
    frame = sweep("study.toml", out="three", jobs=3)
    assert contents(tmp_path / "one") == contents(tmp_path / "three")
    assert frame[["alpha", "seed"]].values.tolist() == [[0.8, 0], [0.8, 1], [0.95, 0], [0.95, 1]]
    for row in frame.itertuples():
        report = evaluate(rho=[3.3, 4, 5.5], epochs=2000, alpha=row.alpha, seed=row.seed)
        assert Report.load(f"one/cells/{row.cell:05}.json") == report
        assert (row.status, row.average_cost) == ("done", report.average_cost)
    written = pd.read_csv("one/results.csv")
    pd.testing.assert_frame_equal(written, frame, check_dtype=False)
    pd.testing.assert_frame_equal(load_sweep("one"), frame)
    assert Path("one/study.toml").read_text() == STUDY
    [versions] = json.loads(Path("one/study.json").read_text())["versions"]
    assert versions.keys() >= {"python", "corridor-env", "numpy"}


def test_coordinators_meet_the_same_noise():
    """These make one plan, so only other noise could part them. Alone, their layouts differ."""

    class Watchful(Restricted):
        def observe(self, feedback):
            return False

    options = {"rho": [3.3, 4, 5.5], "epochs": 640}
    alone = [evaluate(coordinator=x, **options) for x in ("restricted", Watchful)]
    assert alone[0].average_cost != alone[1].average_cost
    frame = sweep(grid={"coordinator": ["restricted", Watchful], "seed": [0, 1]}, jobs=1, **options)
    costs = frame.pivot(index="seed", columns="coordinator", values="average_cost")
    assert costs["restricted"].tolist() == pytest.approx(costs["Watchful"].tolist(), rel=1e-9)
    assert costs["restricted"].nunique() == 2


def test_a_failing_cell_is_recorded_and_tried_again(corridor):
    Path("mine.py").write_text("def agent(seen):\n    raise ValueError('not today')\n")
    Path("study.toml").write_text('epochs = 64\n[grid]\nagents = ["mine:agent", "rational"]')
    status, out, _ = corridor("sweep study.toml --out out --jobs 1")
    assert (status, "Cell 0 failed" in out, "1 of 2 cells" in out) == (1, True, True)
    results = pd.read_csv("out/results.csv")
    assert results.status.tolist() == ["failed", "done"]
    assert "ValueError: not today" in results.error[0]

    def edit(body):
        Path("mine.py").write_text(f"def agent(seen):\n    return {body}\n")
        del sys.modules["mine"]

    edit("seen.recommendation")
    done_at = Path("out/cells/00001.json").stat().st_mtime_ns
    status, out, _ = corridor("sweep study.toml --out out --jobs 1")
    assert (status, "Warning" in out) == (0, False)
    assert Path("out/cells/00001.json").stat().st_mtime_ns == done_at
    assert load_sweep("out").error.isna().all()

    edit("0 * seen.recommendation")
    assert "another version of mine" in corridor("sweep study.toml --out out --jobs 1")[1]


def test_a_class_changed_in_a_notebook_is_noticed(tmp_path):
    def defined(limit):
        cell = {"__name__": "__main__"}
        exec(f"class Mine:\n def act(self, s): return s.recommendation * (s.noise < {limit})", cell)
        return {"agents": [cell["Mine"]]}

    first = sweep(grid=defined(1), epochs=64, out=tmp_path, jobs=1)
    pd.testing.assert_frame_equal(sweep(grid=defined(1), epochs=64, out=tmp_path), first)
    with pytest.warns(UserWarning, match="another version of Mine"):
        sweep(grid=defined(2), epochs=64, out=tmp_path)


@pytest.mark.slow
def test_a_cell_that_kills_its_worker_fails_alone():
    def fatal(seen):
        os._exit(1)

    with pytest.warns(UserWarning, match="1 of 3 cells failed.*worker died"):
        frame = sweep(grid={"agents": ["rational", fatal, "obedient"]}, epochs=64, jobs=2)
    assert frame.status.tolist() == ["done", "failed", "done"]


@pytest.mark.slow
def test_another_study_is_refused(corridor, tmp_path):
    Path("day.csv").write_text("origin,time\nA,07:00\nB,07:00\n")
    study = 'timetable = "day.csv"\n[grid]\nseed = [0]\n'
    Path("study.toml").write_text(study)
    assert corridor("sweep study.toml --out out --jobs 1")[0] == 0
    before = contents(tmp_path / "out")
    for name, changed, expected in (
        ("study.toml", f"# Only a comment.\n{study}", 0),
        ("study.toml", study.replace("[0]", "[1]"), 2),
        ("study.toml", f"sigma = 1\n{study}", 2),
        ("day.csv", "origin,time\nA,07:00\nB,07:01\n", 2),
    ):
        Path("study.toml").write_text(study)
        Path(name).write_text(changed)
        status, _, errors = corridor("sweep study.toml --out out")
        assert (status, "different study" in errors) == (expected, bool(expected))
        assert contents(tmp_path / "out") == before
    assert "holds other files" in corridor("sweep study.toml --out .")[2]


@pytest.mark.slow
def test_a_full_disk_loses_nothing(corridor, tmp_path, monkeypatch):
    Path("study.toml").write_text(STUDY)

    def sync(file):
        if len(list(Path("out/cells").glob("0*"))) == 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        status, _, errors = corridor("sweep study.toml --out out --jobs 1")
    assert status == 1
    assert re.fullmatch(r"corridor: error: .*00002.json: No space left on device.*\n", errors)
    assert load_sweep("out").status.tolist() == ["done", "done", "pending", "pending"]
    assert not list(Path("out").rglob("*.tmp"))
    for out in ("out", "unbroken"):
        assert corridor(f"sweep study.toml --out {out} --jobs 1")[0] == 0
    assert contents(tmp_path / "out") == contents(tmp_path / "unbroken")


def test_ctrl_c_without_a_folder_keeps_the_finished_cells(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    options = {"grid": {"seed": [0, 1]}, "epochs": 64, "jobs": 1}
    record = SweepFolder.record

    def record_and_interrupt(*arguments):
        record(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(SweepFolder, "record", record_and_interrupt)
        sweep(**options)
    [kept] = re.findall("out='(.*)'", capsys.readouterr().err)
    assert load_sweep(kept).status.tolist() == ["done", "pending"]
    assert sweep(**options, out=kept).status.tolist() == ["done", "done"]


def test_a_temporary_folder_is_otherwise_removed(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(InputError, match="ratoinal"):
        sweep(grid={"agents": ["ratoinal"]})
    with pytest.warns(UserWarning, match="contradicts"):
        sweep(grid={"alpha": [0.9]}, coordinator=Restricted())
    assert not list(tmp_path.glob("corridor-sweep-*"))


def test_damaged_cells_are_run_again(corridor, tmp_path):
    Path("study.toml").write_text("epochs = 64\n[grid]\nseed = [0, 1, 2, 3, 4, 5]")
    assert corridor("sweep study.toml --out out --jobs 1")[0] == 0
    whole = contents(tmp_path / "out")
    damage = {1: whole["cells/00001.json"][:300], 2: b"", 3: b"\xff\x00" * 99, 4: b"{}"}
    for cell, data in damage.items():
        Path(f"out/cells/{cell:05}.json").write_bytes(data)
    with pytest.warns(UserWarning, match="4 of 6 cells could not be read.*00001.json"):
        assert load_sweep("out").status.tolist() == ["done", *["pending"] * 4, "done"]
    status, out, _ = corridor("sweep study.toml --out out --jobs 1")
    assert (status, "4 of 6 cells could not be read" in out) == (0, True)
    set_aside = {f"cells/{cell:05}.damaged": data for cell, data in damage.items()}
    assert contents(tmp_path / "out") == whole | set_aside
    assert "Warning" not in corridor("sweep study.toml --out out --jobs 1")[1]


def test_a_file_system_without_locks_is_named(corridor, monkeypatch):
    def flock(*arguments):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    Path("study.toml").write_text(STUDY)
    status, _, errors = corridor("sweep study.toml --out out")
    assert status == 2
    assert re.fullmatch("corridor: error: out is on .* without locks.*local disk.*\n", errors)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("alpha = 0.9", "needs a [grid]"),
        ("grid = 3", "grid must be a table"),
        ("[grid]\nalpha = 0.9", "must be a list"),
        ("[grid]\nalpha = []", "must be a list"),
        ("[grid]\nalhpa = [0.9]", "'alpha'"),
        ("[grid]\nalpha = [0.9, 95]", "95"),
        ("[grid]\nseed = [1, 2, 1]", "twice"),
        (f"[grid]\nseed = {list(range(400))}\nwarmup = {list(range(400))}", "160,000 cells"),
    ],
    ids=lambda x: x[:25],
)
def test_a_bad_study_is_refused_before_any_work(corridor, text, cause):
    Path("study.toml").write_text(text)
    status, _, errors = corridor("sweep study.toml --out out")
    assert (status, errors.count("\n"), Path("out").exists()) == (2, 1, False)
    assert cause in errors


def test_a_setting_that_an_object_would_ignore_is_refused():
    with pytest.raises(InputError, match="contradicts"):
        sweep(grid={"coordinator": [Restricted()]}, alpha=0.9)
    with pytest.warns(UserWarning, match="contradicts"):
        frame = sweep(grid={"alpha": [0.9]}, coordinator=Restricted())
    assert frame.status.tolist() == ["failed"]


def test_a_study_given_to_evaluate_points_to_sweep(corridor):
    Path("study.toml").write_text(STUDY)
    status, _, errors = corridor("evaluate study.toml")
    assert (status, "corridor sweep" in errors) == (2, True)


def test_progress_shows_the_time_remaining(capsys, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    sweep(grid={"seed": range(3)}, epochs=64, jobs=1, progress=True)
    assert re.search(r"1/3 \[\d\d:\d\d<\d\d:\d\d", capsys.readouterr().err)
