"""One run of a suite: which solver, on which instance, under which limits."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

from ..errors import InputError

_TUNING = {"--seed", "--timeout", "--memory-limit", "--jobs", "--eta", "--engine", "--slack", "--repetitions"}
_TUNING |= {"--gap", "--counters", "--strategies"}
_SWITCHES = {"--json", "--zero-exit", "--strict", "-q", "-v", "--quiet", "--verbose"}


@dataclass(frozen=True)
class Expectation:
    """What is known of an instance. The true value lies between `lower` and `upper`."""

    status: str | None = None
    lower: Fraction | None = None
    upper: Fraction | None = None


@dataclass(frozen=True)
class Configuration:
    name: str
    words: tuple[str, ...]
    """One of our commands with its options or, if there are `patterns`, an outside solver's command line."""
    patterns: Mapping[str, str] = field(default_factory=dict)
    minimises: bool = False
    stated_question: str | None = None

    @property
    def question(self) -> str:
        """Answers are compared only between configurations that ask the same."""
        if self.stated_question or self.patterns:
            return self.stated_question or ("optimize" if "value" in self.patterns else "solve")
        kept, words = [], iter(self.words)
        for word in words:
            if word in _TUNING:
                next(words, None)
            elif word not in _SWITCHES and word.partition("=")[0] not in _TUNING:
                kept.append("optimize" if word == "optimise" else word)
        return " ".join(kept)


@dataclass(frozen=True)
class Run:
    instance: str
    path: Path
    configuration: Configuration
    seed: int
    timeout: float
    memory: int
    arguments: tuple[str, ...] = ()
    """Options that belong to the instance, such as its residents."""
    expected: Expectation = Expectation()

    @property
    def key(self) -> tuple[str, str, int]:
        return self.instance, self.configuration.name, self.seed

    def files(self) -> dict[str, bytes]:
        """The instance and what goes with it, by paths relative to its folder."""
        path = self.path
        try:
            siblings = (other for other in path.parent.iterdir() if other.name.startswith(path.name + "."))
            found = path.iterdir() if path.is_dir() else [path, *siblings]
            return {str(file.relative_to(path.parent)): file.read_bytes() for file in sorted(found) if file.is_file()}
        except OSError as error:
            raise InputError(str(error.filename), None, f"cannot read it: {error.strerror}") from None

    def fingerprint(self, content: str) -> str:
        """Changes whenever an earlier row would no longer answer for this run. `content` is the instance's digest."""
        settings = replace(self, path=Path(), expected=Expectation())
        return hashlib.sha256(f"{settings!r} {content}".encode()).hexdigest()[:16]

    def digest(self) -> str:
        return hashlib.sha256(b"\0".join(self.files().values())).hexdigest()
