PYTHON ?= python3
BIN := .venv/bin
GENERATE := $(BIN)/python -m benchmarks.generate -o results/instances

.PHONY: demo test lint bench regression clean

demo: .venv/installed
	$(BIN)/xorsmc optimize formats/examples/backup-links.smc --zero-exit

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed
	$(GENERATE) coverage 15 30 60
	$(GENERATE) random 10 14 18
	$(GENERATE) grid 6 9 12
	$(GENERATE) network 3 5 8
	$(BIN)/xorsmc bench benchmarks/generated.yaml --data results/instances --fresh -v

regression: .venv/installed
	$(BIN)/xorsmc bench formats/examples/suite.yaml --fresh --require-solved --junit results/regression.xml

clean:
	rm -rf .venv results dist

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch .venv/installed $@
