"""Finds the syntax of a file and parses it into canonical N-Quads. The entry is `detection.read_file`."""
