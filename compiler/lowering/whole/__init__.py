"""Makes one rule program of all that a validation does, for the languages whose programs run without `shaclc`.

Such a program depends on the shapes alone. It infers, decides and lists the results, from triples that it is given.
"""

from .copying import Abilities
from .graphs import Inference
from .inputs import NOTE_PREFIX, PREPARED, UNDESCRIBED, Doubt, Notes, Supplied
from .program import ERROR, OUTPUTS, WRONG_FACTS, Whole, assemble

__all__ = [
    "ERROR",
    "NOTE_PREFIX",
    "OUTPUTS",
    "PREPARED",
    "UNDESCRIBED",
    "WRONG_FACTS",
    "Abilities",
    "Doubt",
    "Inference",
    "Notes",
    "Supplied",
    "Whole",
    "assemble",
]
