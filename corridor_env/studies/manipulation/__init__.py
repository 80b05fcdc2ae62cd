"""`manipulation`: what a vertiport gains by misreporting its cost of yielding."""
