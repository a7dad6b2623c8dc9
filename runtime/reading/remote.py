"""Gets the documents that an input refers to, if the user allows it."""

from dataclasses import replace
from pathlib import Path, PurePosixPath
from urllib.parse import urldefrag, urlsplit

from ...compiler.support.errors import Location, ShaclcError
from ..options import ReadOptions
from .files import from_bytes, open_file
from .streams import InputFile, suffix_of

MAX_DOWNLOAD = 256 << 20
TIMEOUT_SECONDS = 30
HOW_TO_ALLOW = "pass --allow-remote to fetch it, or --map IRI=FILE to read a local copy"


def retrieve(address: str, what: str, accept: str, referrer: str, options: ReadOptions, at: Location) -> InputFile:
    """Get the document at `address`. `referrer` is the base IRI of the one that asks for it."""
    if path := options.mapped_file(address):
        return replace(open_file(path), base=address)
    if not options.allow_remote:
        raise ShaclcError(f"{what} <{address}> is not fetched by default; {HOW_TO_ALLOW}", at)
    from http.client import HTTPException
    from urllib.request import url2pathname

    try:
        parts = urlsplit(address)
        if parts.scheme in ("http", "https"):
            return _download(address, accept)
        if parts.scheme == "file" and not parts.netloc and referrer.startswith("file:"):
            return open_file(Path(url2pathname(parts.path)))
        cause = "only http and https addresses are fetched, and files that a local file names"
    except (OSError, ValueError, HTTPException) as error:
        cause = str(getattr(error, "reason", error))
    raise ShaclcError(f"cannot fetch {what} <{address}>: {cause}; --map IRI=FILE reads a local copy", at)


def _download(address: str, accept: str) -> InputFile:
    from urllib.parse import quote
    from urllib.request import Request, urlopen

    url = quote(urldefrag(address).url, safe="%/:?@!$&'()*+,;=[]")
    with urlopen(Request(url, headers={"Accept": accept, "User-Agent": "shaclc"}), timeout=TIMEOUT_SECONDS) as reply:
        data = reply.read(MAX_DOWNLOAD + 1)
        if len(data) > MAX_DOWNLOAD:
            raise ValueError(f"it is larger than the limit of {MAX_DOWNLOAD >> 20} MiB")
        if reply.length:  # what Content-Length promised and did not come
            raise ValueError("the connection closed early")
        return from_bytes(data, reply.url, suffix_of(PurePosixPath(urlsplit(reply.url).path)))
