"""Writing a file whole or not at all."""

import contextlib
import importlib
import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from ..errors import XorsmcError
from ..readers.source import FilePath

_PACKERS = {".gz": "gzip", ".xz": "lzma", ".bz2": "bz2"}


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[IO[bytes]]:
    """A stream whose content takes the place of `path` only once it is complete and on the disk."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # a device or a pipe has no earlier content to keep
            with target.open("wb") as stream:
                yield stream
            return
        target = target.resolve()
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(0, "Permission denied")
        draft = target.with_name(f".xorsmc-{os.urandom(6).hex()}.tmp")
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise XorsmcError(f"{os.fspath(path)}: cannot write it: {error.strerror or error}") from None


def write_lines(path: FilePath, lines: Iterable[str]) -> None:
    """Write text to a path, compressed if its suffix says so, or to standard output for `-`."""
    ended = (line + "\n" for line in lines)
    if path == "-":
        sys.stdout.writelines(ended)
        return
    with replacing(path) as stream:
        if packer := _PACKERS.get(Path(path).suffix):
            with importlib.import_module(packer).open(stream, "wt", encoding="utf-8") as packed:
                packed.writelines(ended)
        else:
            text = io.TextIOWrapper(stream, "utf-8", "backslashreplace")
            text.writelines(ended)
            text.detach()
