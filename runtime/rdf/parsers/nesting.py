"""Bounds the depth of triple terms before the RDF parser sees them, since it would overflow its stack."""

import re
from collections.abc import Iterable, Iterator

from ....compiler.support.errors import Location
from ..io.faults import SyntaxFault

MAX_TRIPLE_DEPTH = 100
TOO_DEEP = f"triple terms nest deeper than the limit of {MAX_TRIPLE_DEPTH}"

# A triple term can hold another only as its object. So between two openings of a nest stand a subject and a predicate,
# and no literal. That holds whatever came before, so there is no need to know where strings begin and end.
_GAP = rb'(?:[^<"#\\)]++|<(?!<\()[^>\r\n]*+>|\\.|#[^\r\n]*+)*+'
_NEST = rb"(?:<<\(" + _GAP + rb")++"


def bounded(blocks: Iterable[bytes], name: str) -> Iterator[bytes]:
    """The same blocks of whole lines, in any syntax of the Turtle family."""
    depth = 0  # of the nest that was open at the end of the last block
    for block in blocks:
        if depth or b"<<(" in block:
            text, depth = b"<<(" * depth + block, 0
            for nest in re.finditer(_NEST, text):
                openings = nest[0].count(b"<<(")
                if openings > MAX_TRIPLE_DEPTH:
                    yield block[: max(0, nest.start() - len(text) + len(block))]
                    raise SyntaxFault(TOO_DEEP, Location(name))
                depth = openings if nest.end() == len(text) else 0
        yield block
