"""The private noise: its distribution, and the built-in models."""
