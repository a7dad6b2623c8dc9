"""Decides the atoms that the bound leaves open."""
