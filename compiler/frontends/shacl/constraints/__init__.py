"""Reads each kind of constraint as a `Check`. `core` has the table of parameters."""
