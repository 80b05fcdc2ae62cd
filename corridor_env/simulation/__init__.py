"""Scenarios, and the one batched step that plays them."""
