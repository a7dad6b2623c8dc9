"""Translates satisfiability and containment into formulas for z3 and programs for clingo. Start at `problem`."""
