PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TRAINERS := $(VENV)-trainers

.PHONY: run test lint docs notebooks trainers benchmarks benchmark-ppo

run: $(VENV)/.run
	$(BIN)/corridor evaluate

test: $(VENV)/.test
	$(BIN)/pytest -q -n auto

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The site's front page is build/docs/html/index.html.
docs: $(VENV)/.docs
	rm -rf build/docs
	mkdir -p build/docs/source
	$(BIN)/sphinx-build -q -W --keep-going -c docs/site -d build/docs/doctrees build/docs/source build/docs/html

# Runs every notebook from top to bottom. Add SAVE=--inplace to keep the new outputs.
notebooks: $(VENV)/.notebooks
	PATH="$(abspath $(BIN)):$$PATH" TQDM_DISABLE=1 jupyter execute --timeout=600 $(SAVE) notebooks/*.ipynb

# Really trains each example. The trainers are large and pin versions, so they live apart.
trainers: $(TRAINERS)/.ready
	$(TRAINERS)/bin/pytest -q -o addopts= tests/trainers

# ONLY="solvers simulation" picks some of them.
benchmarks: $(VENV)/.benchmarks
	$(BIN)/python -m benchmarks $(ONLY)

benchmark-ppo: $(TRAINERS)/.ready
	$(TRAINERS)/bin/python -m benchmarks ppo

$(TRAINERS)/.ready: pyproject.toml
	$(PYTHON) -m venv $(TRAINERS)
	$(TRAINERS)/bin/pip install -q torch==2.13.0
	$(TRAINERS)/bin/pip install -q -e ".[sb3,rllib,torchrl]" pytest
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[$*]"
	touch $@
