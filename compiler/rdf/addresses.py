"""Resolves relative IRIs, as RFC 3986 does. `urljoin` drops an empty fragment, and knows only some schemes."""

import re

NOT_IN_IRI = re.compile(r'[\x00-\x20<>"{}|^`\\]')
# The base that leaves each reference as it is, as rdflib does when it has none.
KEEP_RELATIVE = "urn:magicshapes:keep-relative"
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
_PARTS = r"(?s)([^:/?#]+:)?(//[^/?#]*)?([^?#]*)(\?[^#]*)?(#.*)?"


def is_absolute(address: str) -> bool:
    return _SCHEME.match(address) is not None


def resolve(base: str, reference: str) -> str:
    if is_absolute(reference) or base == KEEP_RELATIVE:
        return reference
    scheme, authority, path, query, _ = _split(base)
    no_scheme, own_authority, own_path, own_query, fragment = _split(reference)
    own_path = no_scheme + own_path
    if own_authority or own_path.startswith("/"):
        authority, path, query = own_authority or authority, _without_dots(own_path), own_query
    elif own_path:
        folder = path[: path.rfind("/") + 1] or ("/" if authority else "")
        path, query = _without_dots(folder + own_path), own_query
    else:
        query = own_query or query
    return scheme + authority + path + query + fragment


def _split(address: str) -> tuple[str, ...]:
    found = re.fullmatch(_PARTS, address)
    assert found, "every part is optional"
    return found.groups("")


def _without_dots(path: str) -> str:
    segments = path.split("/")
    kept: list[str] = []
    for segment in segments:
        if segment == ".." and kept not in ([], [""]):
            kept.pop()
        elif segment not in (".", ".."):
            kept.append(segment)
    return "/".join([*kept, ""] if segments[-1] in (".", "..") else kept)
