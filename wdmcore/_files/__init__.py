"""Readers of topology, traffic and path files."""
