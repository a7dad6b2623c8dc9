"""Loads the Lark grammars of the abstract syntax and the SHACL Compact Syntax."""

import os
from importlib.resources import files
from pathlib import Path


def grammar_text(*names: str) -> str:
    """Return the text of the named grammar files, one after the other."""
    return "\n".join(files(__name__).joinpath(f"{name}.lark").read_text(encoding="utf-8") for name in names)


def parser_cache(*names: str) -> str | bool:
    """Return the file in which Lark may keep the tables of these grammars, or False if there is no safe place.

    The tables take a third of a small run to make. Lark makes them again if the file is damaged, or if the grammar or
    its own version has changed.
    """
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "magicshapes")
        folder.mkdir(0o700, parents=True, exist_ok=True)
        # The file is a pickle, so it must not come from another user.
        status = folder.stat()
        is_own = not hasattr(os, "getuid") or (status.st_uid == os.getuid() and not status.st_mode & 0o022)
    except (OSError, RuntimeError):
        return False
    return is_own and os.access(folder, os.W_OK) and str(folder / f"{'-'.join(names)}.tables")
