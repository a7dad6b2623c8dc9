"""Explains why a shape has its value at a node.

`model` splits the rules into parts and looks up their values; a part at a node is an atom. `reasons` chooses the atoms
that account for each atom's value, and `causes` keeps those that mean something to the user. `folding` cuts them down
to a small `tree`, and `explainer` runs all of this. `derivations` adds where inferred triples come from, `nesting`
gives pySHACL's kind of detail, and `wording` has the English.
"""
