"""Bit sets, paths, the spectrum and the lightpath, which the other kernels build on."""
