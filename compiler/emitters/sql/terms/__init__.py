"""The tests on terms as DuckDB SQL, for the everyday values."""
