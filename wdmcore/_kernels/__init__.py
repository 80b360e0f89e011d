"""The hot loops, in Cython. Their loops check no index, so callers validate first."""
