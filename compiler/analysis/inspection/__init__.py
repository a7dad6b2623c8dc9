"""How shapes depend on each other, their fragment and their features: `shaclc inspect`."""

from .findings import inspect
from .formats import FORMATS, render

__all__ = ["FORMATS", "inspect", "render"]
