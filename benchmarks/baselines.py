"""Rebuilds docs/baselines.md and its learning curves: `make baselines`.

Every algorithm is trained on every task with each seed, and judged on fresh noise. The recipes'
settings were chosen with other seeds. Finished runs are kept in build/baselines, so the command
can be interrupted. Delete that folder to train again.
"""

import importlib
import json
import multiprocessing
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from corridor_env import evaluate, task
from corridor_env.scenarios.tasks import TASKS

ROOT = Path(__file__).parents[1]
RUNS, PAGE = ROOT / "build" / "baselines", ROOT / "docs" / "baselines.md"
MARK = "<!-- `make baselines` writes what follows. -->"
SEEDS = range(10, 15)
REFERENCES = ("random", "obedient", "rational", "strategic")
# Each one's file in examples/trainers, and the tasks that it is run on.
ALGORITHMS = {
    "SB3 DQN, shared": ("sb3_shared", tuple(TASKS)),
    "SB3 DQN, one each": ("sb3_independent", tuple(TASKS)),
    "TorchRL IQL": ("torchrl_iql", tuple(TASKS)),
    "BenchMARL IQL": ("benchmarl_iql", ("cascade-v0",)),
}
# Strategic agents learn as they play. Rush hour's warm-up is three days, to end at the peak.
WARMUPS = dict.fromkeys(TASKS, 20_000) | {"paper-v0": 3000, "rush-hour-v0": 4320, "city-v0": 3000}
# A point on a learning curve is a short run from the start of an episode.
SHORT_RUN = {"replicas": 400, "epochs": 72_000, "warmup": 0, "progress": False}


def run(name, agent, seed):
    """One task, agent and seed, as plain values."""
    file = RUNS / f"{name} {agent} {seed}.json"
    if file.exists():
        return json.loads(file.read_text())
    scenario, fresh, curve, seconds = task(name), seed + 1000, [], None
    if agent in ALGORITHMS:
        policy, curve, seconds = train(scenario, agent, seed)
        report = evaluate(scenario, agents=policy, seed=fresh, progress=False)
    else:
        warmup = WARMUPS[name] if agent == "strategic" else scenario.warmup
        report = evaluate(scenario, agents=agent, warmup=warmup, seed=fresh, progress=False)
    occupying = [x.rate for x in report.vertiports[0].roles if x.role == "occupy"]
    found = {
        "skill": report.skill,
        "verdict": report.verdict,
        "cost": report.average_cost,
        "first vertiport": occupying[0] if occupying else None,
        "seconds": seconds,
        "curve": curve,
    }
    file.write_text(json.dumps(found))
    print(name, agent, seed, report.skill, report.verdict, flush=True)
    return found


def train(scenario, algorithm, seed):
    """The policy, its learning curve, and the processor time of the training alone."""
    example = importlib.import_module(f"examples.trainers.{ALGORITHMS[algorithm][0]}")
    curve, watching = [], []

    def watch(steps, policy):
        start = time.process_time()
        skill = evaluate(scenario, agents=policy, seed=seed + 2000, **SHORT_RUN).skill
        curve.append((steps, skill))
        watching.append(time.process_time() - start)

    start = time.process_time()
    policy = example.train(scenario, seed, watch=watch)
    return policy, curve, time.process_time() - start - sum(watching)


def mean_and_error(values):
    """Along the seeds, with the half width of Student's 95% interval. NaN if a seed has none."""
    values = np.array(values, float)
    t = stats.t.ppf(0.975, len(values) - 1)
    return values.mean(axis=0), t * values.std(axis=0, ddof=1) / np.sqrt(len(values))


def cell(runs, measure, form):
    values = [x[measure] for x in runs]
    if None in values:
        return "-"
    mean, error = mean_and_error(values)
    return f"{mean:z{form}} ± {error:{form}}"


def table(name, runs_by_agent):
    columns = ["Agent", "Skill", "Lowest skill", "Verdicts", "Cost", "Training"]
    shows_rate = name in ("cascade-v0", "unravelling-v0")
    columns[4:4] = ["Vertiport 0 deviates, told to occupy"] * shows_rate
    lines = [columns, ["---"] * len(columns)]
    for agent, runs in runs_by_agent.items():
        skills, seconds = ([x[key] for x in runs] for key in ("skill", "seconds"))
        verdicts = Counter(x["verdict"] for x in runs).most_common()
        lines.append(
            [
                f"`{agent}`" if agent in REFERENCES else agent,
                cell(runs, "skill", ".2f"),
                "-" if None in skills else f"{min(skills):z.2f}",
                ", ".join(f"{count} `{verdict}`" for verdict, count in verdicts),
                *[cell(runs, "first vertiport", ".1%")] * shows_rate,
                cell(runs, "cost", ".3f"),
                "" if None in seconds else f"{np.median(seconds):.0f} s",
            ]
        )
    rows = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return f"## {name}\n\n{TASKS[name].summary}\n\n{rows}\n"


def plot(results):
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    panels = figure.subplots(2, 3, sharey=True).ravel()
    colours = dict(zip(ALGORITHMS, ("#0072B2", "#D55E00", "#009E73", "#CC79A7"), strict=False))
    legend = {}
    for panel, (name, runs_by_agent) in zip(panels, results.items(), strict=True):
        legend["obedient"] = panel.axhline(0, color="grey", linestyle="--")
        legend["best response"] = panel.axhline(1, color="black", linestyle=":")
        for algorithm in (x for x in ALGORITHMS if x in runs_by_agent):
            for found in runs_by_agent[algorithm]:
                steps, skills = np.array(found["curve"], float).T
                [legend[algorithm]] = panel.plot(
                    steps / 1e6, skills, color=colours[algorithm], alpha=0.7, linewidth=1.2
                )
        panel.set(title=name, xlabel="epochs of training, millions", xlim=0, ylim=(-0.5, 1.1))
    for panel in panels[::3]:
        panel.set_ylabel("skill")
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=6, frameon=False)
    figure.savefig(PAGE.with_name("learning_curves.png"), dpi=110)


def main():
    RUNS.mkdir(parents=True, exist_ok=True)
    results = {name: {} for name in TASKS}
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for name in TASKS:
            algorithms = [x for x, (_, tasks) in ALGORITHMS.items() if name in tasks]
            for agent in (*REFERENCES, *algorithms):
                results[name][agent] = [pool.submit(run, name, agent, seed) for seed in SEEDS]
    for runs_by_agent in results.values():
        for agent, futures in runs_by_agent.items():
            runs_by_agent[agent] = [future.result() for future in futures]
    introduction = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    tables = "\n".join(table(name, runs) for name, runs in results.items())
    PAGE.write_text(f"{introduction}{MARK}\n\n{tables}", encoding="utf-8")
    plot(results)


if __name__ == "__main__":
    main()
