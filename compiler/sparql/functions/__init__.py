"""Defines each operator, function and aggregate of SPARQL in Python. SQL may only agree with this or abstain."""
