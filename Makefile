PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TRAINERS := $(VENV)-trainers
LOWEST := $(VENV)-lowest
# The newest Python for which all the dependencies have wheels. cvxpy has none for 3.15.
NEWEST_PYTHON := 3.14
NEWEST := $(VENV)-$(NEWEST_PYTHON)
TORCH_NOTEBOOKS := $(wildcard notebooks/4_*.ipynb)
# Runs the notebooks $(2) with the kernel in the folder $(1).
execute = PATH="$(abspath $(1)):$$PATH" TQDM_DISABLE=1 jupyter execute --timeout=600 $(SAVE) $(2)
# Each worker has a core, so threads in numpy's linear algebra would only compete for it.
PARALLEL_PYTEST = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal

.PHONY: run test test-slow test-newest lowest lint docs animation notebooks trainers baselines benchmarks benchmark-batch benchmark-deep benchmark-ppo

run: $(VENV)/.run
	$(BIN)/corridor evaluate

test: $(VENV)/.test
	$(PARALLEL_PYTEST)

# The long tests, most of them statistical, that `make test` and a bare `pytest` leave out.
test-slow: $(VENV)/.test
	$(PARALLEL_PYTEST) -m slow

test-newest: | $(NEWEST)/bin/python
	$(MAKE) test VENV=$(NEWEST)

# The lowest versions that pyproject.toml allows, on Python 3.11. They warn of each other's deprecations.
lowest: $(LOWEST)/.ready
	$(LOWEST)/bin/pytest -q -m '' -W ignore::DeprecationWarning @.ci/lowest-tests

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

# The README's animation. In these five epochs, one conflict is on a corridor and one at the crossing.
animation: $(VENV)/.run
	$(BIN)/corridor animate --names Airport,Downtown,Harbour,Hospital --arrival-rate 42,30,24,16 \
		--access "1,1,1;1,1,0;0,1,1;1,0,1" --crossings 1-2 --pads 2,1,1,1 --rho-base 6 \
		--seed 10 --skip 22 --max-cycles 5 --slow-motion --out docs/scene.gif

# Runs every notebook from top to bottom. Add SAVE=--inplace to keep the new outputs.
notebooks: $(VENV)/.notebooks $(TRAINERS)/.ready
	$(call execute,$(BIN),$(filter-out $(TORCH_NOTEBOOKS),$(wildcard notebooks/*.ipynb)))
	$(if $(TORCH_NOTEBOOKS),$(call execute,$(TRAINERS)/bin,$(TORCH_NOTEBOOKS)))

# Really trains each example. The trainers are large and pin versions, so they live apart.
trainers: $(TRAINERS)/.ready
	$(TRAINERS)/bin/pytest -q -o addopts= tests/trainers

# Trains the stock algorithms on every task, and rewrites docs/baselines.md.
baselines: $(TRAINERS)/.ready
	OMP_NUM_THREADS=1 TQDM_DISABLE=1 $(TRAINERS)/bin/python -m benchmarks.baselines

# ONLY="solvers simulation" picks some of them.
benchmarks: $(VENV)/.benchmarks
	$(BIN)/python -m benchmarks $(ONLY)

benchmark-batch benchmark-deep benchmark-ppo: benchmark-%: $(TRAINERS)/.ready
	$(TRAINERS)/bin/python -m benchmarks $*

# Both installs pin torch, or the second would replace it to suit the newest torchvision.
$(TRAINERS)/.ready: pyproject.toml
	$(PYTHON) -m venv $(TRAINERS)
	$(TRAINERS)/bin/pip install -q torch==2.13.0
	$(TRAINERS)/bin/pip install -q torch==2.13.0 torchvision==0.28.0 \
		-e ".[sb3,rllib,torchrl,benchmarl,notebooks]" pytest vmas
	touch $@

$(LOWEST)/.ready: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install -q -r $(LOWEST)/pins.txt -e . pytest
	touch $@

$(NEWEST)/bin/python:
	bash .ci/make-venv $(NEWEST_PYTHON) $(NEWEST)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[$*]"
	touch $@
