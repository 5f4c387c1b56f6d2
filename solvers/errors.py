"""The two ways in which a request can be declined."""


class InputError(ValueError):
    """The user's input cannot be used. The message names the cause, and `key` the field."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class UnavailableError(InputError):
    """The scenario is valid, but this method has no answer for it."""


def quoted(value: object) -> str:
    """A user's value as it should appear in a one-line message."""
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."
