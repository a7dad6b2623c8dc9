"""Reads each kind of constraint as a `Check`. The table of Core's parameters is in `core`."""
