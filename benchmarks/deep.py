"""Where networks that learn from rewards alone come to rest, in four games over five seeds."""

import time
from collections import Counter
from collections.abc import Iterator

from benchmarks.measure import Row
from corridor_env import Report
from examples.trainers.torch_q_regression import GAMES, judge, train

SEEDS = range(5)
VERDICTS = {"cascade": "violated", "unravelling": "violated", "calm": "holds", "repair": "holds"}


def run() -> Iterator[Row]:
    for name, scenario in GAMES.items():
        reports, times = [], []
        for seed in SEEDS:
            start = time.process_time()
            reports.append(judge(scenario, train(scenario, seed)[0], seed))
            times.append(time.process_time() - start)
        yield from rates(name, reports)

        verdicts = Counter(report.verdict for report in reports)
        measured = ", ".join(f"{verdict} in {count}" for verdict, count in verdicts.items())
        target = VERDICTS[name]
        yield Row(f"{name}: verdicts", measured, f"{target} in all", set(verdicts) == {target})

        # Obedience has little regret too, so a fixed threshold would pass networks that only obey.
        worst, obedient = max(map(regret, reports)), regret(judge(scenario, "obedient"))
        target = f"a tenth of obedience's {obedient:.4f}"
        yield Row(f"{name}: worst regret", f"{worst:.5f}", target, worst <= obedient / 10)

        measured = f"{min(times):.0f} to {max(times):.0f} s of one core"
        yield Row(f"{name}: training and judging", measured, "60 s", max(times) <= 60)


def rates(name: str, reports: list[Report]) -> Iterator[Row]:
    for i, vertiport in enumerate(reports[0].vertiports):
        for j, role in enumerate(vertiport.roles):
            learned = [report.vertiports[i].roles[j].rate for report in reports]
            measured = f"{min(learned):.2%} to {max(learned):.2%} (settled {role.settled:.2%})"
            yield Row(f"{name}: {vertiport.name} told to {role.role}", measured)


def regret(report: Report) -> float:
    return max(vertiport.regret for vertiport in report.vertiports)
