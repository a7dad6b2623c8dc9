"""Writes rules and tests on terms as SQL.

`script` writes a whole program, whose inputs come from `operators`, `exact`, `exact_expressions` and the `macros`.
The engines ask `clauses` and `propagation` for one stratum at a time, and `quick` and `quick_expressions` for the
values of input relations.
"""
