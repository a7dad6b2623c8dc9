"""SPARQL: its algebra, parser and printer, and the meaning of its functions. `lowering.queries` turns it to rules."""
