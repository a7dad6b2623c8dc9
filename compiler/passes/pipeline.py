"""Runs the passes in their order.

>>> print_schema(rewrite(schema_of("A :- SOME p A; Unused :- a; A(ann)?"), Setting(), magic=True))
A :- _:magic_A AND SOME p A;
_:magic_A :- ann;
_:magic_A :- SOME ^p _:magic_A;
A(ann)?
"""

from collections.abc import Callable, Iterator

from ..shapes.schema import Schema
from ..shapes.semantics import Setting
from ..support.collector import no_collection
from .dangerous import mark_dangerous
from .generate import generate
from .modify import modify
from .modularize import modularize
from .normalize import normalize
from .seeds import add_seeds

PIPELINE: dict[str, Callable[[Schema], Schema]] = {
    "normalize": normalize,
    "dangerous": mark_dangerous,
    "modularize": modularize,
    "seeds": add_seeds,
    "generate": generate,
    "modify": modify,
}
STAGES = ("parse", *PIPELINE)

_MAGIC_PASSES = (modularize, add_seeds, generate, modify)


def stages(schema: Schema, setting: Setting, magic: bool) -> Iterator[tuple[str, Schema]]:
    """Yield the name of each stage and the schema after it. A pass that does not apply leaves the schema as it was."""
    yield "parse", schema
    for name, step in PIPELINE.items():
        # With three values there is always an assignment, so nothing is dangerous.
        skipped = (step is mark_dangerous and not setting.total) or (step in _MAGIC_PASSES and not magic)
        if not skipped:
            schema = step(schema)
        yield name, schema


def rewrite(schema: Schema, setting: Setting, magic: bool, stop_after: str = STAGES[-1]) -> Schema:
    """Run the passes up to and including `stop_after`, by default all, and return the schema."""
    with no_collection():
        return next(result for name, result in stages(schema, setting, magic) if name == stop_after)
