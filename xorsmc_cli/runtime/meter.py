"""A clock that counts work instead of time, so that a search shares out its effort the same way every run.

Each costly primitive charges an estimate of its own running time, in seconds of a nominal core,
computed from sizes and solver statistics alone. A process has one search, so it has one meter.
"""

_spent = 0.0


def charge(seconds: float) -> None:
    global _spent
    _spent += seconds


def now() -> float:
    return _spent
