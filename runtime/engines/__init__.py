"""Evaluates rule programs on a graph, and decides the targets."""
