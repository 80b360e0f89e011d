"""Moves, protection and live noise."""
