"""The SQL databases that hold large graphs."""
