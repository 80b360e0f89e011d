"""Replications of the event loop."""
