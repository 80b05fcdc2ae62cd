"""The self-consistent coordinator, whose promise holds when the vertiports adapt to each other."""

from coordinators.self_consistent.coordinator import SelfConsistent

__all__ = ["SelfConsistent"]
