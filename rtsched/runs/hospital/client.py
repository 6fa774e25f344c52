"""Requests to the one server that the clinic names. No message of it holds a secret, a query or a reply."""

import logging
import os
import re
import ssl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, quote_plus

import httpx

from rtsched.formats.fhir.resources import Bundle, Json, key_of, parsed
from rtsched.formats.fhir.settings import FhirSettings
from rtsched.problem.errors import InputError, RunError

CREDENTIALS = ("RTSCHED_FHIR_CLIENT_ID", "RTSCHED_FHIR_CLIENT_SECRET")
PAUSES = (0.1, 0.4, 1.5, 5.0)
"""The seconds before each further attempt, unless the server asks for others."""
LONGEST_PAUSE = 60
PAGE_SIZE = 500
_MOST_REDIRECTS = 5
_PASSING = (408, 429, 500, 502, 503, 504)
_JSON = "application/fhir+json"


class ServerBusy(RunError):
    """The server has asked for a longer pause than a sync waits for."""

    def __init__(self, seconds: float) -> None:
        super().__init__(f"the hospital's server asks to be left alone for {seconds:.0f} seconds more")
        self.until = time.time() + seconds


class SearchResult(NamedTuple):
    resources: list[Json]
    began: datetime | None
    """By the server's clock."""


class ServerReply(NamedTuple):
    status: int
    resource: Json
    """Empty if there was none."""

    @property
    def is_good(self) -> bool:
        return 200 <= self.status < 300

    @property
    def in_words(self) -> str:
        """The status and the codes. An outcome's sentences may name a patient."""
        codes = re.findall(r"'code': '([\w.-]{1,60})'", repr(self.resource.get("issue", "")))
        return f"{self.status}" + (f" ({', '.join(dict.fromkeys(codes[:4]))})" if codes else "")


@contextmanager
def connect(settings: FhirSettings, folder: Path) -> Iterator["FhirClient"]:
    """No proxy from the environment is used: only what the clinic's file names is contacted."""
    trusted = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # It requires a certificate, and checks its host.
    try:
        if settings.ca_file:
            trusted.load_verify_locations(folder / settings.ca_file)
        elif "https://" in f"{settings.url} {settings.token_url}".lower():  # They are slow to load.
            trusted.load_default_certs()
    except OSError as error:
        raise InputError(
            f"[fhir] ca_file: {settings.ca_file}: {error.strerror or 'has no certificate'}"
        ) from None
    loggers = {logger: logger.level for logger in map(logging.getLogger, ("httpx", "httpcore"))}
    try:
        for logger in loggers:  # They would log each address, and a query may hold a patient's id.
            logger.setLevel(logging.WARNING)
        with httpx.Client(verify=trusted, timeout=settings.timeout, trust_env=False) as http:
            yield FhirClient(http, settings)
    finally:
        for logger, level in loggers.items():
            logger.setLevel(level)


class FhirClient:
    def __init__(self, http: httpx.Client, settings: FhirSettings) -> None:
        self.requests = 0
        self._http = http
        self._settings = settings
        self._base = httpx.URL(f"{settings.url}/")
        self._token = ""
        self._renew_at = 0.0
        if settings.token_url and not all(map(os.environ.get, CREDENTIALS)):
            raise InputError(f"[fhir] has a token_url, so set {' and '.join(CREDENTIALS)} in the environment")

    def search(self, kind: str, *criteria: tuple[str, str]) -> SearchResult:
        """All pages. A change meanwhile can push a resource out unseen, so they are then read again."""
        first = self._base.join(kind).copy_with(params=[*criteria, ("_count", str(PAGE_SIZE))])
        for _ in PAUSES:
            found: dict[str, Json] = {}
            seen: set[httpx.URL] = set()
            url, began, total, is_steady = first, None, None, True
            while True:
                response = self._patiently("GET", url)
                reply = _reply(response)
                if not reply.is_good or reply.resource.get("resourceType") != "Bundle":
                    cause = f"the hospital's server gives no Bundle for {kind}, but answers {reply.in_words}"
                    if reply.status == 403:
                        raise RunError(f"{cause}; check [fhir] scope, and that the client may search {kind}")
                    raise RunError(f"{cause}; check that [fhir] url is the server's base")
                try:
                    page = parsed(Bundle, reply.resource)
                except InputError as error:
                    raise RunError(f"the hospital's server gave a bad {error}") from None
                if not seen:
                    began, total = _date(response.headers.get("Date", "")), page.total
                seen.add(url)
                for resource in (entry.resource for entry in page.entry if entry.resource):
                    if resource.get("resourceType") == kind and resource.get("id"):
                        is_steady &= key_of(resource) not in found
                        found[key_of(resource)] = resource
                if not page.next_page:
                    break
                if (url := self._own(response.url, page.next_page, "its next page")) in seen:
                    raise RunError(f"the hospital's server gives pages of {kind} that go round in a circle")
            if is_steady and len(found) >= (total or 0):
                return SearchResult(list(found.values()), began)
        raise RunError(f"the hospital's server gives pages of {kind} that do not add up; sync again")

    def read(self, key: str) -> Json | None:
        """The resource that is named as in `Patient/7`; None if it is not there."""
        reply = _reply(self._patiently("GET", self._at(key)))
        if reply.status in (404, 410):
            return None
        if not reply.is_good or key_of(reply.resource) != key:
            raise RunError(
                f"the hospital's server answers a read of a {key.partition('/')[0]} with {reply.in_words}"
            )
        return reply.resource

    def update(self, resource: Json) -> ServerReply:
        """Only its version is replaced, so trying again is safe."""
        version = {"If-Match": f'W/"{resource["meta"]["versionId"]}"'}
        return _reply(self._patiently("PUT", self._at(key_of(resource)), json=resource, headers=version))

    def create(self, resource: Json, is_in_doubt: bool) -> ServerReply:
        """Make an appointment once. After any attempt that may have arrived, it is looked for first."""
        identifier = resource["identifier"][0]
        criterion = ("identifier", f"{identifier['system']}|{identifier['value']}")
        headers = {} if self._settings.is_aria else {"If-None-Exist": "=".join(criterion)}
        for pause in (*PAUSES, None):
            for found in self.search("Appointment", criterion).resources if is_in_doubt else ():
                if any(own.get("value") == identifier["value"] for own in found.get("identifier", ())):
                    return ServerReply(200, found)
            outcome = self._attempt("POST", self._base.join("Appointment"), json=resource, headers=headers)
            if isinstance(outcome, httpx.Response) and outcome.status_code not in (401, *_PASSING):
                reply = _reply(outcome)
                if not reply.is_good or reply.resource.get("resourceType") == "Appointment":
                    return reply
            _wait_after(outcome, pause)
            is_in_doubt = True
        raise AssertionError("the last wait raises")

    def _at(self, key: str) -> httpx.URL:
        kind, _, own_id = key.partition("/")
        return self._base.join(f"{kind}/{quote(own_id, safe='')}")

    def _own(self, at: httpx.URL, link: str, what: str) -> httpx.URL:
        try:
            url = at.join(link)
        except httpx.InvalidURL:
            raise RunError(f"the hospital's server gives a bad address for {what}") from None
        if (url.scheme, url.host, url.port, url.userinfo) != (
            self._base.scheme,
            self._base.host,
            self._base.port,
            b"",
        ):
            raise RunError(f"the hospital's server points to another host for {what}, which is refused")
        return url

    def _patiently(self, method: str, url: httpx.URL, **content: Any) -> httpx.Response:
        for pause in (*PAUSES, None):
            outcome = self._attempt(method, url, **content)
            if isinstance(outcome, httpx.Response) and outcome.status_code not in (401, *_PASSING):
                return outcome
            _wait_after(outcome, pause)
        raise AssertionError("the last wait raises")

    def _attempt(
        self, method: str, url: httpx.URL, headers: dict[str, str] | None = None, **content: Any
    ) -> httpx.Response | httpx.RequestError:
        sent = {"Accept": _JSON, "Cache-Control": "no-cache", **(headers or {})}
        if content:
            sent |= {"Content-Type": _JSON, "Prefer": "return=representation"}
        try:
            if self._settings.token_url:
                if time.monotonic() >= self._renew_at and (failure := self._renew()):
                    return failure
                sent["Authorization"] = f"Bearer {self._token}"
            for _ in range(_MOST_REDIRECTS):
                self.requests += 1
                response = self._http.request(method, url, headers=sent, **content)
                if response.status_code == 401:
                    self._renew_at = 0.0
                if not response.has_redirect_location:
                    return response
                url = self._own(url, response.headers["Location"], "a redirect")
                if method != "GET" and response.status_code not in (307, 308):
                    break
        except httpx.RequestError as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                remedy = (
                    "if the hospital has its own authority, name its certificate with ca_file under [fhir]"
                )
                raise RunError(f"the certificate of the hospital's server is not trusted; {remedy}") from None
            return error
        raise RunError("the hospital's server redirects in a way that cannot be followed; check [fhir] url")

    def _renew(self) -> httpx.Response | None:
        """Get a token, or else return the reply after which to try again."""
        name, secret = (
            quote_plus(os.fsencode(os.environ[variable].strip("\r\n"))) for variable in CREDENTIALS
        )
        form = {"grant_type": "client_credentials"} | (
            {"scope": self._settings.scope} if self._settings.scope else {}
        )
        self.requests += 1
        asked = time.monotonic()
        response = self._http.post(str(self._settings.token_url), data=form, auth=(name, secret))
        if response.status_code in _PASSING:
            return response
        reply = _reply(response)
        token, seconds = reply.resource.get("access_token"), str(reply.resource.get("expires_in"))
        if not (reply.is_good and isinstance(token, str) and re.fullmatch(r"[!-~]+", token)):
            remedy = f"check token_url, scope, {' and '.join(CREDENTIALS)}"
            raise RunError(f"the token service answers {reply.status}, and gives no token; {remedy}")
        self._token, self._renew_at = token, asked + 0.9 * (int(seconds) if seconds.isdecimal() else 300)
        return None


def _wait_after(outcome: httpx.Response | httpx.RequestError, pause: float | None) -> None:
    """Wait as long as the server asks, or else `pause`. With none left, raise RunError."""
    asked = None
    if isinstance(outcome, httpx.Response) and (stated := outcome.headers.get("Retry-After", "").strip()):
        until, now = _date(stated), _date(outcome.headers.get("Date", "")) or datetime.now(UTC)
        asked = (
            float(stated) if stated.isdecimal() else max(0, (until - now).total_seconds()) if until else None
        )
    if asked and (asked > LONGEST_PAUSE or pause is None):
        raise ServerBusy(min(asked, 24 * 3600))
    if pause is None:
        if isinstance(outcome, httpx.Response):
            remedy = "check [fhir] token_url and scope" if outcome.status_code == 401 else "sync again later"
            raise RunError(f"the hospital's server keeps answering {outcome.status_code}; {remedy}")
        remedy = "sync again later, or check [fhir] url and token_url"
        raise RunError(f"the hospital's server does not answer ({type(outcome).__name__}); {remedy}")
    time.sleep(pause if asked is None else asked)


def _reply(response: httpx.Response) -> ServerReply:
    try:
        body = response.json()
    except (ValueError, RecursionError):
        body = None
    return ServerReply(response.status_code, body if isinstance(body, dict) else {})


def _date(header: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(header)
    except ValueError:
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
