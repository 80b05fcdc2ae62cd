"""What a method knows about a game when it has finished. Plain numbers, for kernels' sake."""

# The optimum was found and verified.
OPTIMAL = 0
# It was proved that there is no plan.
INFEASIBLE = 1
# Neither could be proved, so the game goes on to the next method.
UNSOLVED = 2
