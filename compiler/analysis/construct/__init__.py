"""Infers shapes that hold on every output of CONSTRUCT queries. See docs/infer.md."""
