"""Finds the mistakes in shapes that `shaclc lint` reports. `checks.py` lists the checks."""
