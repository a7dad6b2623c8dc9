"""Focus nodes that are chosen anew for each run, so that the shapes are compiled once for all of them."""

from dataclasses import replace

from ..support.records import record
from .leaves import OneOf
from .schema import Schema


@record
class Parameter(OneOf):
    """The nodes that the runtime supplies. It lists none itself."""

    within: OneOf | None = None  # keeps only these of them


def parameterize(schema: Schema) -> Schema:
    """Narrow every target to the parameter, beside any nodes that it was narrowed to."""
    targets = dict.fromkeys(replace(target, among=Parameter((), target.among)) for target in schema.targets)
    explicit = replace(schema.explicit, among=Parameter((), schema.explicit.among))
    return replace(schema, targets=tuple(targets), explicit=explicit)
