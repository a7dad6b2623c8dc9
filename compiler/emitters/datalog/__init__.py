"""Writes the tests on terms and SPARQL's operators as rules over `term`, once for both Soufflé and ASP."""
