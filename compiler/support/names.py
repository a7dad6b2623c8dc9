"""Readable names that do not collide."""

import re
from collections import Counter
from collections.abc import Iterable

_LONGEST_HINT = 60
_UNSAFE = re.compile(r"[^A-Za-z0-9]+")


class Names:
    """Hands out each name once, as close to the hint as it can."""

    def __init__(self, taken: Iterable[str] = (), prefix: str = "") -> None:
        self._prefix = prefix
        # SQL and some file systems ignore case.
        self._taken = {name.lower() for name in taken}
        self._uses: Counter[str] = Counter()

    def fresh(self, hint: str) -> str:
        stem = self._prefix + (_UNSAFE.sub("_", hint)[:_LONGEST_HINT].strip("_") or "x")
        name = stem
        while name.lower() in self._taken:
            self._uses[stem] += 1
            name = f"{stem}_{self._uses[stem] + 1}"
        self._taken.add(name.lower())
        return name


def helper_names(taken: Iterable[str]) -> Names:
    """Names for helper shapes, which are blank nodes."""
    return Names(taken, prefix="_:")
