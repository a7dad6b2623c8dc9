"""The queries behind constraints, targets and rules. Only `parameters` can be imported without the parser."""
