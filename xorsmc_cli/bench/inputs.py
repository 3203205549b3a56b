"""Every file that a run reads: they decide whether an earlier row still holds, and they travel to a cluster."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..readers.source import beside, unreadable
from .runs import Run

_OUTPUTS = {"--plot", "--emit", "--uai-result", "--csv", "--geojson", "-o", "--output"}
"""The options whose files a run writes, which are therefore none of its inputs."""
_WORD = re.compile(r"(--?[\w-]+=)?(@?)(.*)", re.DOTALL)
"""A file's name may follow `--option=` or `@`."""


@dataclass(frozen=True)
class Parcel:
    """A run whose paths are relative to a folder that holds `files`."""

    run: Run
    files: Mapping[str, bytes]

    def unpack(self, folder: Path) -> Run:
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        moved = _renamed(self.run, lambda name: str(folder / name) if name in self.files else name)
        return replace(moved, path=folder / self.run.path)


def pack(run: Run) -> Parcel:
    shipped = {name: f"named/{number}/{Path(name).name}" for number, name in enumerate(named_files(run))}
    files = {f"instance/{name}": content for name, content in _instance_files(run.path).items()}
    files |= {target: _read(Path(name)) for name, target in shipped.items()}
    moved = _renamed(run, lambda name: shipped.get(name, name))
    return Parcel(replace(moved, path=Path("instance", run.path.name)), files)


def digest(run: Run) -> str:
    contents = [*_instance_files(run.path).values(), *(_read(Path(name)) for name in named_files(run))]
    return hashlib.sha256(b"\0".join(contents)).hexdigest()


def named_files(run: Run) -> tuple[str, ...]:
    """The files that the run's words name. An outside solver's own program is not among them."""
    words = (*run.configuration.words[1:], *run.arguments)
    return tuple(dict.fromkeys(name for _, name in _inputs(words) if os.path.isfile(name)))  # noqa: PTH113


def anchored(run: Run, folder: Path) -> Run:
    """The run with each name that is no file here, but is one in `folder`, pointed there."""

    def anchor(name: str) -> str:
        there = os.path.join(folder, name)  # noqa: PTH118 (a word may be too long for a path)
        return there if os.path.isfile(there) and not os.path.exists(name) else name  # noqa: PTH110, PTH113

    return _renamed(run, anchor)


def _inputs(words: Sequence[str]) -> Iterator[tuple[int, str]]:
    """Each word that could name an input, by its place, without what may stand before the name."""
    for place, word in enumerate(words):
        match = _WORD.fullmatch(word)
        assert match is not None
        option = match[1].rstrip("=") if match[1] else words[place - 1] if place else ""
        if match[3] and option not in _OUTPUTS:
            yield place, match[3]


def _renamed(run: Run, rename: Callable[[str], str]) -> Run:
    command, *options = run.configuration.words
    words = [*options, *run.arguments]
    for place, name in list(_inputs(words)):
        words[place] = words[place].removesuffix(name) + rename(name)
    configuration = replace(run.configuration, words=(command, *words[: len(options)]))
    return replace(run, configuration=configuration, arguments=tuple(words[len(options) :]))


def _instance_files(path: Path) -> dict[str, bytes]:
    """The instance and what lies beside it under its name, by paths relative to its folder."""
    try:
        if path.is_dir():
            found = set(path.iterdir())
        else:
            found = {path, *(other for other in path.parent.iterdir() if other.name.startswith(path.name + "."))}
            found.update(filter(None, (beside(path, suffix) for suffix in (".query", ".evid"))))
    except OSError as error:
        raise unreadable(str(error.filename), error) from None
    return {str(file.relative_to(path.parent)): _read(file) for file in sorted(found) if file.is_file()}


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise unreadable(str(path), error) from None
