"""Readable names that do not collide, and that no emitted language has a use of its own for."""

import re
from collections.abc import Iterable

from .reserved import RESERVED_PREFIXES, RESERVED_WORDS

_LONGEST_HINT = 60
_UNSAFE = re.compile(r"[^A-Za-z0-9]+")


class Names:
    """Hands out each name once, as close to the hint as it can."""

    def __init__(self, taken: Iterable[str] = (), prefix: str = "") -> None:
        self._prefix = prefix
        # SQL and some file systems ignore case.
        self._taken = set(map(str.lower, taken))
        self._last_number: dict[str, int] = {}

    def fresh(self, hint: str) -> str:
        """A new name of ASCII letters, digits and underscores."""
        name = stem = self._stem(hint)
        while (folded := name.lower()) in self._taken:
            number = self._last_number[stem] = self._last_number.get(stem, 1) + 1
            name = f"{stem}_{number}"
        self._taken.add(folded)
        return name

    def _stem(self, hint: str) -> str:
        if not (hint.isascii() and hint.isidentifier()) or "__" in hint:  # testing is quicker than replacing
            hint = _UNSAFE.sub("_", hint)
        return self._prefix + (hint[:_LONGEST_HINT].strip("_") or "x")


class RelationNames(Names):
    """Names that can stand unquoted in SQL, Soufflé and ASP, beside the runtime's own tables."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        super().__init__((*RESERVED_WORDS, *taken))

    def _stem(self, hint: str) -> str:
        stem = super()._stem(hint)
        # ASP takes a capital for a variable. The underscore is that of a number which may follow.
        is_plain = stem[0].islower() and not f"{stem}_".lower().startswith(RESERVED_PREFIXES)
        return stem if is_plain else f"r_{stem}"


def helper_names(taken: Iterable[str]) -> Names:
    """Names for helper shapes, which are blank nodes."""
    return Names(taken, prefix="_:")
