"""Searches that evaluate over and over: tuning and dimensioning."""
