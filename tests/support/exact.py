"""The paper's programs in fractions, over listed joint actions. Shares no code with the product."""

import itertools
from fractions import Fraction


def least(goals, rows, limits):
    """The least of each goal in turn, with rows @ x <= limits and x >= 0. None if infeasible.

    A dual simplex with Bland's rule, so no goal may have a negative coefficient.
    """
    width, height = len(goals[0]), len(rows)
    table = [
        [Fraction(a) for a in (*row, *(k == i for k in range(height)), limit)]
        for i, (row, limit) in enumerate(zip(rows, limits, strict=True))
    ]
    prices = [[Fraction(a) for a in (*goal, *[0] * (height + 1))] for goal in goals]
    basis = list(range(width, width + height))
    while broken := [i for i in range(height) if table[i][-1] < 0]:
        i = min(broken, key=basis.__getitem__)
        ratios = [
            ([price[j] / -a for price in prices], j) for j, a in enumerate(table[i][:-1]) if a < 0
        ]
        if not ratios:
            return None
        basis[i] = j = min(ratios)[1]
        table[i] = [a / table[i][j] for a in table[i]]
        for row in table + prices:
            if row is not table[i] and (times := row[j]):
                row[:] = [a - times * b if b else a for a, b in zip(row, table[i], strict=True)]
    return [-price[-1] for price in prices]


def optimum(cost, choices, kappa, delta, allowed=lambda x: True, pure=False, fined=None):
    """The least sum of max(C_i, C_max - delta), then total cost. `cost(i, x)` is not negative."""
    n = len(choices)

    def missed(i, x, other):
        fine = fined(x[i], other) if fined else 0
        return cost(i, x) - cost(i, (*x[:i], other, *x[i + 1 :])) - fine + Fraction(kappa[i])

    swaps = [(i, a, b) for i in range(n) for a, b in itertools.permutations(choices[i], 2)]
    joint = [x for x in itertools.product(*choices) if allowed(x)]
    if pure:
        joint = [x for x in joint if all(missed(i, x, b) <= 0 for i, a, b in swaps if x[i] == a)]
    # The variables are the probabilities, each player's counted cost, and the largest cost.
    zeros, k = [0] * (n + 1), len(joint)
    rows = [[missed(i, x, b) * (x[i] == a) for x in joint] + zeros for i, a, b in swaps]
    rows = [row for row in rows if max(row) > 0]
    limits = [0] * len(rows) + [1, -1]
    rows += [[1] * k + zeros, [-1] * k + zeros]
    for i in range(n):
        costs, counted = [cost(i, x) for x in joint], [-(j == i) for j in range(n)]
        rows += [[*costs, *counted, 0], costs + [0] * n + [-1], [0] * k + counted + [1]]
        limits += [0, 0, delta]
    totals = [sum(cost(i, x) for i in range(n)) for x in joint]
    return least([[0] * k + [1] * n + [0], totals + zeros], rows, limits)


def corridor_optimum(rho, conflict_cost, kappa, delta, kind, capacity=(1, 1), fine=0):
    """`kind` is "Full", "Restricted" or "RRX"."""
    corridors = range(len(rho[0]))

    def cost(i, x):
        return sum(
            Fraction(conflict_cost) * max(sum(own[v] for own in x) - capacity[v], 0)
            if x[i][v]
            else Fraction(rho[i][v])
            for v in corridors
        )

    def allowed(x):
        return kind != "Restricted" or all(
            sum(own[v] for own in x) == capacity[v] for v in corridors
        )

    def fined(told, played):
        return Fraction(fine) * sum(a != b for a, b in zip(told, played, strict=True))

    choices = [list(itertools.product((0, 1), repeat=len(corridors)))] * len(rho)
    return optimum(cost, choices, kappa, delta, allowed, kind == "RRX", fined)
