"""The front end for the abstract syntax."""
