"""The Python API: a function for each command. It returns a typed value, and the command only prints that."""
