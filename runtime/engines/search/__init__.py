"""Decides, with an ASP solver, the atoms that the partial model leaves open."""
