"""The lightpaths in service at the start, checked and put in the terms of the kernels."""
