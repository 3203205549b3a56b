"""Code that is imported on use, and the solvers that a run can do without, as some platforms have no wheel for them."""

import functools
import importlib.util
import os
import sys
from typing import Any

_OPTIONAL = {"ganak": "pyganak", "toulbar2": "pytoulbar2"}


def missing_solvers() -> dict[str, str]:
    """A note for `--stats` on each that is not installed, by its name."""
    missing = {solver: library for solver, library in _OPTIONAL.items() if not _is_installed(library)}
    return {solver: f"not asked, as {library} is not installed" for solver, library in missing.items()}


def _is_installed(library: str) -> bool:
    return sys.modules[library] is not None if library in sys.modules else _is_on_the_path(library)


@functools.cache
def _is_on_the_path(library: str) -> bool:
    return importlib.util.find_spec(library) is not None


def import_for_all(module: str) -> None:
    """Import a module that loads NumPy once, before the forks, where several processes would each need it.

    That is left out unless NumPy has been told to start no threads, as those would rule out forking.
    """
    if os.environ.get("OPENBLAS_NUM_THREADS") == "1":
        importlib.import_module(module)


def resolve(path: str) -> Any:
    """Import what `module:name` stands for. `pkgutil.resolve_name` would add two milliseconds to every start."""
    module, name = path.split(":")
    return getattr(importlib.import_module(module), name)
