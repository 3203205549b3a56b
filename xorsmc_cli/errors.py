"""The errors that callers are meant to catch. Each one's text is a single line for the user."""


class XorsmcError(Exception):
    """Base of every error that the library raises on purpose."""


class InputError(XorsmcError):
    """A file that cannot be read as what it should be."""

    def __init__(self, file: str, line: int | None, cause: str) -> None:
        super().__init__(file, line, cause)
        self.file, self.line, self.cause = file, line, cause

    def __str__(self) -> str:
        return f"{self.file}: {self.cause}" if self.line is None else f"{self.file}:{self.line}: {self.cause}"


class ProblemError(XorsmcError, ValueError):
    """A problem or a request that is inconsistent, or that the chosen engine cannot express."""


class LimitError(ProblemError):
    """A problem past one of the limits in `limits.py`."""


class Stopped(XorsmcError):
    """A limit or a signal ended the work before there was any result, as while a file was read or grounded."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"xorsmc: stopped early: {self.reason}"


class MissingExtraError(XorsmcError):
    """An optional feature whose library is not installed."""

    def __init__(self, feature: str, extra: str) -> None:
        super().__init__(feature, extra)
        self.feature, self.extra = feature, extra

    def __str__(self) -> str:
        return f'{self.feature} needs the {self.extra} extra: in the xorsmc folder, run pip install ".[{self.extra}]"'


def shown(text: object) -> str:
    """Quote a piece of user input for a message: on one line, and short."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:37] + "...")
