"""Writes rules and tests on terms as SQL.

`script` writes a whole program. The engines ask `clauses` and `propagation` for one stratum at a time, and `quick` and
`quick_expressions` for the values of input relations.
"""
