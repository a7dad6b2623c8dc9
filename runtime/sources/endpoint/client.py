"""Sends queries by the SPARQL 1.1 protocol. Each gets one whole answer, or an error."""

import base64
import json
import os
import re
import ssl
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http.client import HTTPException, HTTPResponse
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote, urlencode, urljoin, urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

from ....compiler.rdf.terms import Term
from ....compiler.support.errors import Location, ShaclcError
from ...options import PASSWORD_VARIABLE, TOKEN_VARIABLE, USER_VARIABLE, EndpointOptions

FIRST_PAUSE_SECONDS = 0.5
LONGEST_PAUSE_SECONDS = 120
_MOST_REDIRECTS = 5
_REDIRECTS = (301, 302, 307, 308)
_TRANSIENT = (408, 425, 429, 500, 502, 503, 504)
_SCHEME = re.compile(r"\b(Basic|Bearer|Digest)\b(?!=)", re.IGNORECASE)
_CAUSE_KEYS = ("detailedMessage", "detail", "message", "exception", "error_description", "error", "errors", "title")
_CREDENTIALS = f"{TOKEN_VARIABLE}, or {USER_VARIABLE} and {PASSWORD_VARIABLE}"


class _Retryable(Exception):
    """The request failed in a way that another try may not meet."""

    def __init__(self, cause: str, pause: float | None = None) -> None:
        super().__init__(cause)
        self.pause = pause


class _NoRedirects(HTTPRedirectHandler):
    """Keeps urllib from following redirects: it would turn the POST into a GET, and take the credentials along."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Client:
    """Sends queries to one endpoint, with credentials, retries and redirects."""

    def __init__(self, options: EndpointOptions, graphs: tuple[Term, ...]) -> None:
        self.requests = 0
        self._options = options
        self._url = _checked(options.url)
        self._place = Location(re.split("[?#]", self._url)[0])  # a query string may hold a key
        self._dataset = [("default-graph-uri", graph[1:-1]) for graph in graphs]
        self._authorization = _authorization()
        self._redirected = False
        self._opener = build_opener(_NoRedirects)

    def select(self, query: str) -> list[Any]:
        """Run a SELECT query, and return its solutions as they are in the JSON results format."""
        body = urlencode([("query", query), *self._dataset]).encode()
        tries = 0
        while True:
            tries += 1
            try:
                return _solutions(self._post(body))
            except _Retryable as failure:
                pause = failure.pause
                if tries > self._options.retries:
                    raise self.error(f"{failure} (tried {'once' if tries == 1 else f'{tries} times'})") from None
                if pause is not None and pause > LONGEST_PAUSE_SECONDS:
                    raise self.error(f"{failure}, and the server asks for a pause of {pause:.0f} seconds") from None
                time.sleep(min(FIRST_PAUSE_SECONDS * 2 ** min(tries - 1, 10), 30) if pause is None else pause)

    def error(self, cause: str) -> ShaclcError:
        """Make an error that names the endpoint and holds no secret."""
        return ShaclcError(self._censored(cause), self._place)

    def _censored(self, text: str) -> str:
        """Replace the credentials and the URL's query string by stars, as servers quote requests in their errors."""
        secrets = [self._authorization.partition(" ")[2], os.environ.get(PASSWORD_VARIABLE), urlsplit(self._url).query]
        for secret in filter(None, secrets):
            text = text.replace(secret, "***")
        return text

    def _post(self, body: bytes) -> bytes:
        for _ in range(_MOST_REDIRECTS + 1):
            self.requests += 1
            try:
                try:
                    return self._exchange(body)
                except HTTPError as refusal:
                    with refusal:
                        if refusal.code not in _REDIRECTS or not refusal.headers["Location"]:
                            raise self._refused(refusal) from None
                        self._move(refusal.headers["Location"])
            except (OSError, HTTPException, ValueError) as error:
                reason = getattr(error, "reason", error)
                if isinstance(reason, ssl.SSLCertVerificationError):
                    raise self.error(f"its certificate is not trusted: {reason.verify_message}") from None
                if isinstance(reason, TimeoutError):
                    raise _Retryable(f"no answer within --endpoint-timeout {self._options.timeout:g}") from None
                raise _Retryable(f"the connection failed: {getattr(reason, 'strerror', None) or reason}") from None
        raise self.error("it redirects too many times")

    def _exchange(self, body: bytes) -> bytes:
        headers = {
            "Accept": "application/sparql-results+json",
            "Content-Type": "application/x-www-form-urlencoded",
            "User-Agent": "shaclc",
        }
        if self._authorization and not self._redirected:
            headers["Authorization"] = self._authorization
        deadline = time.monotonic() + self._options.timeout
        with self._opener.open(Request(self._url, body, headers), timeout=self._options.timeout) as reply:
            # Virtuoso sends what it has when a query runs out of time, and says so only here.
            if reply.status != 200 or reply.headers["X-SQL-State"]:
                raise _Retryable(f"the answer is partial ({reply.headers['X-SQL-State'] or f'HTTP {reply.status}'})")
            return _read(reply, deadline)

    def _move(self, location: str) -> None:
        moved = urljoin(self._url, location)
        if urlsplit(moved).scheme not in ("https", urlsplit(self._url).scheme):
            raise self.error("it redirects to an address that is not followed, as it is not https")
        self._url, self._redirected = _checked(moved), True

    def _refused(self, refusal: HTTPError) -> Exception:
        cause = f"HTTP {refusal.code} {refusal.reason}"
        if refusal.code in (401, 403):
            offered = " ".join(refusal.headers.get_all("WWW-Authenticate", []))
            if {scheme.lower() for scheme in _SCHEME.findall(re.sub('"[^"]*"', "", offered))} == {"digest"}:
                return self.error(f"{cause}; the server asks for Digest authentication, but only Basic and Bearer work")
            if self._redirected and self._authorization:
                moved = re.split("[?#]", self._url)[0]
                return self.error(f"{cause}; credentials do not follow a redirect, so give --endpoint {moved}")
            return self.error(f"{cause}; credentials are taken from {_CREDENTIALS}")
        complaint = _complaint(refusal.headers.get_content_type(), refusal.read(1 << 16))
        if said := self._censored(complaint).strip().partition("\n")[0]:
            cause += f": {said[:200]}"
        return (
            _Retryable(cause, _pause(refusal.headers["Retry-After"]))
            if refusal.code in _TRANSIENT
            else self.error(cause)
        )


def _checked(url: str) -> str:
    """Return the URL with its path and query escaped, or raise an error if it is not http(s) or has credentials.

    The errors do not quote it, as it may hold a password.
    """
    try:
        parts = urlsplit(url)
        is_http = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_http = False
    if not is_http:
        raise ShaclcError("the endpoint's address must be an http or https URL")
    if "@" in parts.netloc:
        raise ShaclcError(f"the endpoint's address must hold no credentials; they are taken from {_CREDENTIALS}")
    safe = "%/:?@!$&'()*+,;=[]"
    return parts._replace(path=quote(parts.path, safe), query=quote(parts.query, safe), fragment="").geturl()


def _authorization() -> str:
    if token := os.environ.get(TOKEN_VARIABLE, "").strip():
        if not re.fullmatch("[!-~]+", token):
            raise ShaclcError(f"{TOKEN_VARIABLE} has a character that a token cannot have")
        return f"Bearer {token}"
    if user := os.environ.get(USER_VARIABLE):
        return "Basic " + base64.b64encode(os.fsencode(f"{user}:{os.environ.get(PASSWORD_VARIABLE, '')}")).decode()
    return ""


def _read(reply: HTTPResponse, deadline: float) -> bytes:
    blocks = []
    while block := reply.read1(1 << 20):
        blocks.append(block)
        if time.monotonic() > deadline:
            raise TimeoutError
    if reply.length:  # what Content-Length promised and did not come
        raise _Retryable("the answer was cut short")
    return b"".join(blocks)


def _solutions(body: bytes) -> list[Any]:
    try:
        solutions = json.loads(body)["results"]["bindings"]
    except (ValueError, KeyError, TypeError, RecursionError):
        solutions = None
    if not isinstance(solutions, list):
        said = _complaint("application/json", body).strip().partition("\n")[0]
        raise _Retryable(
            f"the server answers with an error: {said}"
            if said
            else "the answer was cut short, or is not SPARQL results in JSON"
        )
    return solutions


def _complaint(content_type: str, body: bytes) -> str:
    """Return the cause that the body of an error response gives, or an empty string if none can be found."""
    if content_type != "text/plain" and not content_type.endswith("json"):
        return ""
    try:
        return _cause_in(json.loads(body))
    except (ValueError, RecursionError):
        return body.decode(errors="replace") if content_type == "text/plain" else ""


def _cause_in(error: object) -> str:
    if isinstance(error, dict):
        error = [error.get(key) for key in _CAUSE_KEYS]
    if isinstance(error, list):
        return next(filter(None, map(_cause_in, error)), "")
    return error if isinstance(error, str) else ""


def _pause(retry_after: str | None) -> float | None:
    """Return the seconds to wait, from a Retry-After header that gives seconds or a date, or else None."""
    text = (retry_after or "").strip()
    try:
        if text.isdecimal():
            return float(text)
        date = parsedate_to_datetime(text)
        return max((date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds(), 0)
    except (ValueError, OverflowError):
        return None
