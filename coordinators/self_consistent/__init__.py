"""The self-consistent coordinator, whose promise holds when the vertiports adapt to each other.

coordinator.py  the coordinator, and its errors
search.py       the search for a plan that settles within the bound
exclusion.py    which owners the search excludes next
slp.py          how it adjusts the shares, by sequential linear programming
rate_bound.py   a quick upper bound on the rates, which spares most plans the fixed point
"""

from coordinators.self_consistent.coordinator import SelfConsistent

__all__ = ["SelfConsistent"]
