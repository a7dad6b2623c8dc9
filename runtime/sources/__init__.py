"""Finds the part of a graph that the targets can depend on, without reading the rest."""
