"""Reads the queries of constraints, targets and rules. Only `parameters` can be imported without the SPARQL parser."""
