"""Reads regular expressions as Python does, for the pySHACL drop-in."""

import re
import warnings
from functools import lru_cache

from ..rdf.regex.syntax import nests_classes


@lru_cache(maxsize=1024)
def python_regex(regex: str, flags: str) -> re.Pattern[str] | None:
    """Compile the pattern with `re`. Give None if it is written for XPath, or if it has a flag that only XPath has.

    Python would read a class in a class too, but as something that no author means.
    """
    flags = flags.lower()
    if not set(flags) <= set("ims") or nests_classes(regex, flags):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of what a later Python may make of `[[`
            return re.compile(f"(?{flags}){regex}" if flags else regex)
    except (re.error, OverflowError, RecursionError):
        return None
