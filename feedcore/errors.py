"""The errors a user is meant to see, each with its exit code."""

EXIT_PASS = 0
EXIT_FAIL = 1
EXIT_BAD_INPUT = 2
EXIT_NO_RESULT = 3


class FeedbenchError(Exception):
    """Shown as one message, without a traceback."""

    exit_code = EXIT_NO_RESULT


class InputError(FeedbenchError):
    """A file, option or value that the user must correct."""

    exit_code = EXIT_BAD_INPUT


class NoResultError(FeedbenchError):
    """The input was fine but the work could not be done: no connection, a process died."""


class LinkError(NoResultError):
    """The machine cannot be reached, or stopped answering."""


class CodeError(NoResultError):
    """A user's own law or controller failed. The message begins with its file and line."""

    def __init__(self, message: str, *, is_hang: bool = False) -> None:
        super().__init__(message)
        self.is_hang = is_hang
