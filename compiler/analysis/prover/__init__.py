"""Satisfiability and containment as formulas for z3 and clingo."""
