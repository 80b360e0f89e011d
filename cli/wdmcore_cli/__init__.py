"""The wdmcore command. It parses, calls the public API, and prints."""
