"""The engines, which evaluate rule programs on a graph. `protocol` says what one is, and `registry` lists them."""
