"""Ray's job server, through its REST API. That needs no Ray here, so none has to match the cluster's."""

import json
import re
from contextlib import closing
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any, NamedTuple
from urllib.parse import quote, urlsplit

from rtsched.execution.pools.refusals import TOKEN_SOURCES, find_token
from rtsched.problem.errors import InputError, RunError

OLDEST_RAY = (2, 49)
MOST_UPLOAD_BYTES = 100 * 2**20
"""The server takes no larger request."""
ANSWER_SECONDS = 60


class Unreachable(RunError):
    """The server gave no answer."""


class JobState(NamedTuple):
    """How a job stands, in Ray's words."""

    status: str
    exit_code: int | None = None
    message: str = ""

    @property
    def has_ended(self) -> bool:
        return self.status not in ("PENDING", "RUNNING")

    @property
    def cause(self) -> str:
        """Why it failed, in a line."""
        first, *rest = self.message.partition(", last available logs")[0].strip().split("\n")
        return " ".join([first, *rest[-1:]])[:500]


UNKNOWN = JobState("UNKNOWN", message="the head has forgotten it, as it does when it is started again")


class JobServer:
    """Contacts its address and no other: it uses no proxy, and follows no redirection."""

    def __init__(self, address: str) -> None:
        self.address = address
        self._headers = {"User-Agent": "rtsched"}  # Ray 2.49 fails on a request without one.
        try:
            self._url = urlsplit(address)
            is_sound = self._url.scheme in ("http", "https") and self._url.hostname and self._url.port != 0
        except ValueError:
            is_sound = False
        if not is_sound or re.search(r"[^!-~]|[@?#]", address):
            raise InputError("the job server's address should be http://HOST:PORT, usually with port 8265")

    @property
    def has_asked_for_token(self) -> bool:
        return "Authorization" in self._headers

    def require_usable(self) -> None:
        """Refuse what is no job server, or has too old a Ray, before anything is sent to it."""
        found = re.match(r"(\d+)\.(\d+)\S*", str((self._ask("GET", "version") or {}).get("ray_version")))
        if found is None:
            raise self._no_job_server()
        if (int(found[1]), int(found[2])) < OLDEST_RAY:
            oldest = "{}.{}".format(*OLDEST_RAY)
            raise RunError(f"the cluster at {self.address} has Ray {found[0]}; it needs {oldest} or later")

    def upload(self, name: str, archive: bytes) -> str:
        """Have the cluster hold a zip file for a job's environment. Returns the URI that names it there."""
        self._demand("PUT", f"packages/gcs/{name}.zip", archive)
        return f"gcs://{name}.zip"

    def start(self, job: str, command: str, environment: dict[str, Any]) -> None:
        """Have the head's shell run a command, in one of Ray's runtime environments."""
        request = {"submission_id": job, "entrypoint": command, "runtime_env": environment}
        self._demand("POST", "jobs/", json.dumps(request).encode())

    def state(self, job: str) -> JobState:
        if (found := self._ask("GET", f"jobs/{quote(job)}")) is None:
            return UNKNOWN
        return JobState(str(found.get("status")), found.get("driver_exit_code"), found.get("message") or "")

    def log(self, job: str) -> str:
        """All that the job has printed so far."""
        return str((self._ask("GET", f"jobs/{quote(job)}/logs") or {}).get("logs", ""))

    def stop(self, job: str) -> None:
        """Have SIGTERM sent to the job. It does not wait."""
        self._ask("POST", f"jobs/{quote(job)}/stop")

    def _demand(self, method: str, path: str, body: bytes) -> None:
        if self._ask(method, path, body) is None:
            raise self._no_job_server()

    def _ask(self, method: str, path: str, body: bytes | None = None) -> dict[str, Any] | None:
        """The server's answer; None if it has no such thing."""
        status, content = self._exchange(method, path, body)
        if status == HTTPStatus.UNAUTHORIZED and not self.has_asked_for_token:
            # Only now, since a server without a token turns away any request that has one.
            self._headers["Authorization"] = f"Bearer {self._token()}"
            status, content = self._exchange(method, path, body)
        if status == HTTPStatus.NOT_FOUND:
            return None
        if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            raise RunError(f"{self._name} refuses the token; put the head's own in {TOKEN_SOURCES}")
        if status != HTTPStatus.OK:
            cause = content.decode(errors="replace").strip().rpartition("\n")[2][:300]
            kind = Unreachable if status >= HTTPStatus.INTERNAL_SERVER_ERROR else RunError
            raise kind(f"{self._name} answered with status {status}" + (cause and f": {cause}"))
        try:
            return dict(json.loads(content or b"{}"))
        except (TypeError, ValueError):
            raise self._no_job_server() from None

    def _exchange(self, method: str, path: str, body: bytes | None) -> tuple[int, bytes]:
        kind = HTTPSConnection if self._url.scheme == "https" else HTTPConnection
        try:
            with closing(kind(self._url.netloc, timeout=ANSWER_SECONDS)) as connection:
                connection.request(method, f"{self._url.path.rstrip('/')}/api/{path}", body, self._headers)
                response = connection.getresponse()
                return response.status, response.read()
        except (OSError, UnicodeError) as error:
            raise Unreachable(
                f"cannot reach {self._name}: {getattr(error, 'strerror', '') or error}"
            ) from None
        except HTTPException:
            raise Unreachable(str(self._no_job_server())) from None

    def _token(self) -> str:
        if (token := find_token()) is None:
            raise RunError(f"{self._name} asks for a token, and there is none in {TOKEN_SOURCES}")
        if not (token.isascii() and token.isprintable()):
            raise InputError(f"the token in {TOKEN_SOURCES} should be one line of ASCII")
        return token

    @property
    def _name(self) -> str:
        return f"the job server at {self.address}"

    def _no_job_server(self) -> RunError:
        return RunError(f"{self.address} does not answer as Ray's job server does; its usual port is 8265")
