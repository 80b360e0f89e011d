"""The hot loops, in Cython. They trust their arguments: the engines validate them."""
