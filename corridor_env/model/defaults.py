"""Defaults, which are the paper's where it has them, and the limits on a game's size."""

VERTIPORTS = 5
CORRIDORS = 3
RHO_RANGE = (1.0, 6.0)
CONFLICT_COST = 10.0
SIGMA = 2.0
CAPACITY = 1
FINE = 0.0
ALPHA = 0.95
DELTA = 3.0
OBJECTIVE = "fairness"
METHOD = "compact"
GUARANTEE = "constraint"
NOISE_DOF = 3.0
EPOCH_SECONDS = 60.0
DAY = 86_400
DRAIN_SECONDS = float(DAY)
# rho against queue length stays where the paper's settings have a plan.
RHO_BASE, RHO_STEP, RHO_CAP = 3.5, 0.5, 6.5
FORGETTING = 0.001
EXPLORATION = 0.05
# The quantal agent's, as a share of the conflict cost.
TEMPERATURE = 0.05

OBJECTIVES = ("fairness", "total", "worst")
METHODS = ("compact", "enumerate")
GUARANTEES = ("constraint", "vertiport", "fleet", "cantelli")
NOISE_SHAPES = ("gaussian", "student-t", "laplace", "samples")

MAX_VERTIPORTS = 5_000
MAX_CORRIDORS = 1_000
MAX_PAIRS = 1_000_000
# Rivals are counted in 16 bits.
MAX_RIVALS = 32_000
# Observations are float32, so costs must stay well inside its range.
MIN_COST, MAX_COST = 1e-12, 1e12
