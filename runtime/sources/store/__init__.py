"""A graph as a folder of sorted, indexed files that can be updated. See docs/store.md."""
