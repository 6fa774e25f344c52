"""The errors that are shown to a user as a message, never as a traceback."""


class InputError(ValueError):
    """Bad input or usage. The message names the place and the cause."""


class RunError(RuntimeError):
    """A run could not be finished, although its input was sound."""


class UserFunctionError(RunError):
    """A user's algorithm or policy has raised an error. The message names its line; no retry would help."""


class StaleProposal(RunError):
    """A proposal was not accepted, as the plan or the tables have changed since it was made."""
