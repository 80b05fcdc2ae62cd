import numpy as np
import pandas as pd
from scipy import stats

from coordinators import FCFS
from corridor_env import Scenario, evaluate


def test_each_replica_gets_its_own_poisson_stream():
    epochs, mean = 20_000, 1.5
    demand = Scenario(vertiports=1, arrival_rate=60 * mean).demand
    flights = demand.arrivals(np.arange(epochs), np.random.default_rng(0), 2)
    counts = np.zeros((2, epochs), int)
    np.add.at(counts, (flights.replica, flights.epoch), 1)
    seen = np.zeros((4, 4))
    np.add.at(seen, tuple(counts.clip(max=3)), 1)
    chances = np.append(stats.poisson.pmf(range(3), mean), stats.poisson.sf(2, mean))
    assert stats.chisquare(seen.ravel(), epochs * np.outer(chances, chances).ravel()).pvalue > 1e-3


def test_the_coordinator_is_not_asked_again_while_no_flight_waits():
    asked = []

    class Counting(FCFS):
        def solve_batch(self, games):
            asked.append(int(games.access.sum()))
            return super().solve_batch(games)

    flights = pd.DataFrame({"origin": ["A", "B"], "time": ["06:00", "18:00"]})
    report = evaluate(timetable=flights, coordinator=Counting, agents="obedient", replicas=2)
    assert asked == [2, 0, 2, 0]
    assert (report.epochs, report.flights.departed, report.mean_delay_s) == (2 * 721, 2, 0)
