"""Deviation rates without simulation.

prediction.py       the predicted rates, at which a vertiport deviates if the others obey
worst_case.py       the highest predicted rate under any one recommendation
cascade.py          the settled rates, a fixed point at which all respond to each other
damping.py          the step sizes of that fixed-point iteration
situations.py       a plan in the form that the iteration works on
recommendations.py  the enumerations and samples that this form is built from
spare_capacity.py   its correction for corridors that hold several flights
least_fine.py       the smallest fine at which a plan settles within its bound
"""
