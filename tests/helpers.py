import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "formats" / "examples"
DATA = ROOT.parent / "shared" / "data"
COMMAND = [sys.executable, "-m", "xorsmc_cli"]

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public data sets are not beside the checkout")


def run(*words, **settings):
    done = subprocess.run([*COMMAND, *map(str, words)], capture_output=True, text=True, timeout=200, **settings)
    assert "Traceback" not in done.stderr
    return done


def run_json(*words, **settings):
    done = run(*words, "--json", **settings)
    assert "was lost" not in done.stderr
    return json.loads(done.stdout)
