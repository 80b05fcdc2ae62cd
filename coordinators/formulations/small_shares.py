"""The best exact fills of small games whose corridors differ, each distinct game once.

A game is cut down to its stakes: rho where a vertiport may own a contested corridor, -rho where
it must yield it, and 0 elsewhere; and to the places left beside those who must own. It is always
solved in a canonical order, so a remembered answer is exactly the one that would be found anew.
"""

from collections.abc import Hashable

import numpy as np

from coordinators.formulations.literal import NEGLIGIBLE
from coordinators.solvers import program, simplex
from corridor_env.model.airspace import Airspace
from corridor_env.model.claims import Claims
from corridor_env.support.arrays import Array, Bools, Floats, Ints

# Past these, HiGHS is quicker.
_MAX_VERTIPORTS, _MAX_CORRIDORS, _MAX_CHOICES = 64, 32, 80
_MEMORY_BYTES, _BYTES_AN_ENTRY = 2**23, 300
_ODD, _HALF = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)


class OwnerSolver:
    """Remembers its answers, up to a fixed size. Copies and pickles start empty."""

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self._known: dict[Hashable, bytes] = {}
        self._bytes = 0

    def __reduce__(self) -> tuple[type, tuple[float]]:
        return OwnerSolver, (self._threshold,)

    def shares(self, open_rho: Floats, claims: Claims, airspace: Airspace) -> Floats:
        """(n, r, B), from arrays of that shape. A game that is left to HiGHS is all NaN.

        Every open corridor needs a possible owner.
        """
        n, r, size = open_rho.shape
        if n > _MAX_VERTIPORTS or r > _MAX_CORRIDORS:
            return np.full(open_rho.shape, np.nan)
        access = open_rho > 0
        contested, active = airspace.overfull(access.sum(axis=0)), np.asarray(access.any(axis=1))
        in_play = access & contested & ~claims.must
        stakes = np.where(in_play, np.where(claims.may, open_rho, -open_rho), 0)
        # Beyond the one that a contested corridor always has.
        further = (airspace.along() - 1 - claims.must.sum(axis=0)) * contested
        cells, corridors = _canonical_order(stakes, further, active)
        shares = np.empty(stakes.size)
        shares[cells] = self._recalled(stakes.take(cells), further.take(corridors), active.sum(0))
        return np.asarray(shares.reshape(n, r, size) + (claims.may > in_play))

    def _recalled(self, stakes: Floats, further: Ints, players: Ints) -> Floats:
        size, n, r = stakes.shape
        whole = np.concatenate([stakes.reshape(size, -1), further], axis=1)
        contents = whole.view(f"V{8 * (n + 1) * r}").ravel().tolist()
        keys = list(zip([n] * size, players.tolist(), contents, strict=True))
        # Another thread may empty the memory at any time, so each key is read just once.
        found = list(map(self._known.get, keys))
        missing = {keys[k]: k for k, answer in enumerate(found) if answer is None}
        fresh: dict[Hashable, bytes] = {}
        if missing:
            which = np.array(list(missing.values()))
            solved = _solved(stakes[which], further[which], players[which], self._threshold)
            fresh = {key: x.tobytes() for key, x in zip(missing, solved, strict=True)}
            self._remember(fresh, 16 * n * r + _BYTES_AN_ENTRY)
        answers = b"".join([x or fresh[key] for key, x in zip(keys, found, strict=True)])
        return np.frombuffer(answers).reshape(size, n, r)

    def _remember(self, answers: dict[Hashable, bytes], bytes_each: int) -> None:
        for key, answer in answers.items():
            self._bytes += bytes_each
            if self._bytes > _MEMORY_BYTES:
                self._known, self._bytes = {}, bytes_each
            self._known[key] = answer


def _canonical_order(stakes: Floats, further: Ints, active: Bools) -> tuple[Ints, Ints]:
    """Flat indices, (B, n, r) and (B, r), that sort each game by hashes, active rows first.

    Relabelled games nearly always sort alike. When they do not, both are solved.
    """
    _, r, size = stakes.shape
    cells = _mixed(stakes.view(np.uint64))
    columns = _mixed(cells + cells.sum(axis=1, keepdims=True)).sum(axis=0) + further.view(np.uint64)
    corridors = columns.argsort(axis=0, kind="stable")
    ranks = corridors.argsort(axis=0).view(np.uint64)
    rows = _mixed(cells + ranks).sum(axis=1)
    vertiports = np.lexsort((rows, ~active), axis=0)
    corridors = corridors * size + np.arange(size)
    airspace = vertiports[:, None] * (r * size) + corridors
    return np.ascontiguousarray(airspace.transpose(2, 0, 1)), corridors.T


def _mixed(bits: Array) -> Array:
    bits = (bits ^ (bits >> _HALF)) * _ODD
    return np.asarray(bits ^ (bits >> _HALF))


def _solved(stakes: Floats, further: Ints, players: Ints, threshold: float) -> Floats:
    """(B, n, r) shares, from stakes in which the first `players` vertiports are active."""
    rho = np.abs(stakes)
    scale = rho.max(axis=(1, 2), keepdims=True, initial=1e-300)
    choices = (stakes > 0).sum(axis=(1, 2))
    lopsided = ((rho > 0) & (rho * program.MAX_SPREAD < scale)).any(axis=(1, 2))
    suited = np.flatnonzero((choices <= _MAX_CHOICES) & ~lopsided)
    # Games of like size go together, so that little is padding.
    suited = suited[choices[suited].argsort()]
    shares, r = np.full(stakes.shape, np.nan), stakes.shape[2]
    n = int(players.max())
    for part in simplex.chunks(len(suited), (2 * n + r) * (n + int(choices.max()) + 2)):
        some = suited[part]
        n = max(int(players[some].max()), 1)
        # No cost is above r, so a larger threshold acts like r.
        delta = np.minimum(threshold, r * scale[some, 0, 0]) / scale[some, 0, 0]
        found = _best_shares(stakes[some, :n] / scale[some], further[some], players[some], delta)
        shares[some, :n], shares[some, n:] = found, 0 * found[:, :1]
    return shares


def _best_shares(stakes: Floats, further: Ints, players: Ints, threshold: Floats) -> Floats:
    """Each corridor starts with its dearest possible owners, and the last of them trades.

    A variable moves some of its share to one who has none, or some of an earlier owner's to it.
    """
    size, n, r = stakes.shape
    first, trader, start = _first_owners(stakes, further)
    game, who, where = np.nonzero((stakes > 0) ^ trader)
    variable = np.arange(len(game)) - game.searchsorted(game)
    width, gets = variable.max(initial=0) + 2, np.where(first[game, who, where], -1.0, 1.0)
    costs, limits = np.zeros((size, n, width)), np.zeros((size, r, width))
    costs[..., 0], giver = start, trader.argmax(axis=1)[game, where]
    costs[game, who, variable + 1] = -gets * stakes[game, who, where]
    costs[game, giver, variable + 1] = gets * stakes[game, giver, where]
    limits[..., 0], limits[game, where, variable + 1] = 1, -gets
    if (wide := further[game, where] > 0).any():
        # With one place left, shares that add up to 1 need no ceilings.
        ceilings = np.zeros((size, r + width - 1, width))
        ceilings[:, :r, 1:] = -limits[..., 1:] * (further > 0)[..., None]
        ceilings[:, r:, 0], ceilings[game, r + variable, variable + 1] = 1, -1.0 * wide
        limits = np.concatenate([limits, ceilings], axis=1)
    x = simplex.fairest(costs, np.arange(n) < players[:, None], limits, threshold).x
    shares: Floats = np.zeros(stakes.shape)
    shares[game, who, where] = gets * x[game, variable]
    shares += first - trader * shares.cumsum(axis=1)[:, -1:]
    shares = _evened(shares, stakes, further)
    shares = np.where(shares > NEGLIGIBLE, np.where(shares < 1 - NEGLIGIBLE, shares, 1), 0)
    return np.asarray(shares + 0 * x[:, :1, None])


def _first_owners(stakes: Floats, further: Ints) -> tuple[Bools, Bools, Floats]:
    """(B, n, r) a plan of the least total cost and its cheapest owners, and (B, n) its costs.

    A tie goes to whoever is worst off so far, which saves pivots.
    """
    costs, each = np.abs(stakes).cumsum(axis=2)[..., -1], np.arange(len(stakes))
    first, last, left = np.zeros(stakes.shape, bool), np.zeros(stakes.shape, bool), stakes
    for to_go in reversed(range(further.max() + 1)):
        dearest = (left > 0) & (left == left.max(axis=1, keepdims=True))
        dearest &= further[:, None] >= to_go
        last = np.zeros(stakes.shape, bool)
        for v in range(stakes.shape[2]):
            owner = np.where(dearest[..., v], costs, -1).argmax(axis=1)
            last[each, owner, v] = dearest[each, owner, v]
            costs -= last[..., v] * stakes[..., v]
        first, left = first | last, left * ~last
    return first, last, costs


def _evened(shares: Floats, stakes: Floats, further: Ints) -> Floats:
    """Average over identical vertiports, and over identical corridors."""
    size, n, r = stakes.shape
    # The canonical order makes identical vertiports neighbours.
    vertiport = np.zeros((size, n), int)
    vertiport[:, 1:] = (stakes[:, 1:] != stakes[:, :-1]).any(axis=2).cumsum(axis=1)
    alike = (stakes[..., None] == stakes[:, :, None]).all(axis=1)
    corridor = (alike & (further[..., None] == further[:, None])).argmax(axis=2)
    group = ((vertiport + n * np.arange(size)[:, None])[..., None] * r + corridor[:, None]).ravel()
    means = np.bincount(group, shares.ravel()) / np.maximum(np.bincount(group), 1)
    return np.asarray(means.take(group).reshape(shares.shape))
