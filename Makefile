PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint notebooks benchmarks

run: $(VENV)/.run
	$(BIN)/corridor evaluate

test: $(VENV)/.test
	$(BIN)/pytest -q -n auto

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Runs every notebook from top to bottom. Add SAVE=--inplace to keep the new outputs.
notebooks: $(VENV)/.notebooks
	PATH="$(abspath $(BIN)):$$PATH" TQDM_DISABLE=1 jupyter execute --timeout=600 $(SAVE) notebooks/*.ipynb

# ONLY="solvers simulation" picks some of them.
benchmarks: $(VENV)/.benchmarks
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[$*]"
	touch $@
