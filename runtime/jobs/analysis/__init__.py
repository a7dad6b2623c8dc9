"""Answers questions about shapes with z3 and clingo, and checks each witness with the validator."""
