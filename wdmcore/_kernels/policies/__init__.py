"""Each kind of rule, as the event loop runs it."""
