"""Features: the base class, and the built-in ones, each of which has a kernel of its own."""
