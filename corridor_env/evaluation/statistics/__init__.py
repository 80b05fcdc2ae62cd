"""Confidence limits and intervals."""
