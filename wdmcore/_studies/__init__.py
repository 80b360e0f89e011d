"""Points, where they run, and their store. A comparison is a study with no store."""
