"""The server's log, on standard error. It never holds a name, an address or anything that was typed."""

import logging
import traceback

LOG = logging.getLogger("rtsched.app")


def log_failure(error: BaseException) -> None:
    """Log where it was raised, but not its message, which may name a patient."""
    LOG.error("%s, raised in:\n%s", type(error).__name__, "".join(traceback.format_tb(error.__traceback__)))
