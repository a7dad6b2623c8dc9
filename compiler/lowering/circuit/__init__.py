"""Shapes as a circuit of gates, and the rules that evaluate it."""
