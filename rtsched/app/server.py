"""Listening for browsers. Only this computer is served, unless accounts and encryption are in place."""

import ipaddress
import socket
import ssl
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import uvicorn

from rtsched.app.access import AccessControl
from rtsched.app.accounts import Accounts
from rtsched.app.application import application
from rtsched.app.pages import TEMPLATES
from rtsched.app.screens.manager import read_ahead
from rtsched.app.site import Site
from rtsched.problem.errors import InputError, RunError
from rtsched.runs.department import Department

LOOPBACK = ("127.0.0.1", "localhost", "::1")


@dataclass(frozen=True)
class Listening:
    """Where and how to listen, as the options of `rtsched serve` say."""

    host: str = "127.0.0.1"
    port: int = 0
    url: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None
    proxy: str | None = None

    @property
    def is_shared(self) -> bool:
        """Whether other computers can reach it."""
        return self.host not in LOOPBACK or bool(self.proxy or self.url)

    def require_safe(self, accounts: Accounts) -> None:
        if self.is_shared and not accounts.read():
            raise InputError("serving other computers needs accounts; add one with rtsched department user")
        if self.is_shared and not (self.tls_cert or self.proxy):
            raise InputError("serving other computers needs --tls-cert and --tls-key, or --proxy")
        if not self.url and (self.proxy or self.host in ("", "0.0.0.0", "::")):
            raise InputError("--url: is needed, to name the address that planners will open")
        if self.tls_cert or self.tls_key:
            try:
                ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(self.tls_cert or "", self.tls_key)
            except OSError as error:
                raise InputError(f"--tls-cert and --tls-key: expected PEM files: {error.strerror}") from None

    def origins(self, port: int) -> list[str]:
        """The addresses by which browsers know it."""
        if self.url:
            return [_origin(self.url)]
        scheme, usual = ("https", 443) if self.tls_cert else ("http", 80)
        hosts = [self.host.lower()] if self.is_shared else dict.fromkeys((self.host, *LOOPBACK))
        suffix = "" if port == usual else f":{port}"
        return [f"{scheme}://{f'[{host}]' if ':' in host else host}{suffix}" for host in hosts]


class Server:
    """It takes connections as soon as it is made, and answers them once it runs."""

    def __init__(
        self, department: Department, listening: Listening, now: str | None = None, is_demo: bool = False
    ) -> None:
        accounts = Accounts(Path(department))
        listening.require_safe(accounts)
        proxy = listening.proxy and _ip_address(listening.proxy)
        department.now(now)
        self._socket = _listen(listening.host, listening.port)
        self.port = self._socket.getsockname()[1]
        access = AccessControl(listening.origins(self.port), accounts, not listening.is_shared, proxy)
        self.site = Site(department, access, now, is_demo)
        for name in TEMPLATES.list_templates():  # No planner should wait for one to be compiled.
            TEMPLATES.get_template(name)
        read_ahead(self.site)
        settings = uvicorn.Config(
            application(self.site),
            ssl_certfile=listening.tls_cert,
            ssl_keyfile=listening.tls_key,
            http="h11",
            ws="none",
            lifespan="off",
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=5,
        )
        self._uvicorn = uvicorn.Server(settings)

    def run(self) -> None:
        """Answer until a signal comes, or `stop` is called."""
        with self._socket:
            self._uvicorn.run([self._socket])

    def stop(self) -> None:
        self._uvicorn.should_exit = True


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise RunError(f"cannot listen on {host}, port {port}: {error.strerror}; see --port") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return listener


def _origin(url: str) -> str:
    try:
        parts = urlsplit(url.lower())
        if parts.scheme == "https" and parts.hostname and parts.path in ("", "/") and parts.port != 0:
            return f"https://{parts.netloc.removesuffix(':443')}"
    except ValueError:
        pass
    raise InputError(f"--url: expected an address such as https://planning.example.org, not {url!r}")


def _ip_address(text: str) -> str:
    try:
        return str(ipaddress.ip_address(text))
    except ValueError:
        raise InputError(f"--proxy: expected the proxy's IP address, not {text!r}") from None
