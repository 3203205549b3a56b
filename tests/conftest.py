import logging
import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Imported once here, so that thousands of forked workers need not each import them.
import pysat.solvers  # noqa: F401

import xorsmc_cli.engines.auto.worker
import xorsmc_cli.engines.xor.worker  # noqa: F401


@pytest.fixture(autouse=True)
def no_worker_is_lost(caplog):
    """The engines survive a bug in a worker, so a test must look for one."""
    caplog.set_level(logging.WARNING)
    yield
    assert not [record.getMessage() for record in caplog.get_records("call") if "was lost" in record.getMessage()]


@pytest.fixture
def write(tmp_path):
    """Writes a file from lines with ` / ` between them, or from bytes."""

    def write(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.replace(" / ", "\n").encode())
        return path

    return write
