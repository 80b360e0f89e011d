"""Exact answers, by closed forms or from a chain."""
