PYTHON ?= python3
BIN := .venv/bin
GENERATE := $(BIN)/python -m benchmarks.generate -o results/instances

PYTEST := -m pytest -q -n auto --maxprocesses 4
PYTHONS := $(shell sed -n 's/.*Python :: \(3\.[0-9]*\)",/\1/p' pyproject.toml)

.PHONY: demo test test-lowest test-pythons near-ties lint bench regression clean

demo: .venv/installed
	$(BIN)/xorsmc optimize formats/examples/power-lines.smc --zero-exit

test: .venv/installed-dev
	$(BIN)/python $(PYTEST)

# With every dependency at the lowest version that pyproject.toml declares.
test-lowest:
	$(PYTHON) -m venv --clear results/lowest
	sed -n '/^dependencies/,/^dev/s/.*"\(.*\)>=\(.*\)".*/\1==\2/p' pyproject.toml > results/lowest/floors.txt
	results/lowest/bin/pip install --quiet --disable-pip-version-check -c results/lowest/floors.txt -e ".[dev]"
	results/lowest/bin/python $(PYTEST)

# On each declared Python that is installed. PYENV_VERSION lets pyenv's shims find theirs.
test-pythons:
	@set -e; for version in $(PYTHONS); do \
		if PYENV_VERSION=$$version python$$version -V 2>/dev/null; then \
			PYENV_VERSION=$$version python$$version -m venv --clear results/python$$version; \
			results/python$$version/bin/pip install --quiet --disable-pip-version-check -e ".[dev]"; \
			results/python$$version/bin/python $(PYTEST); \
		else echo "Python $$version is not installed."; fi; \
	done

near-ties: .venv/installed
	$(BIN)/python -m benchmarks.near_ties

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
