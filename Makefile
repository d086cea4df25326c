PYTHON ?= python3
BIN := .venv/bin
FLOORS ?= .venv/floors
IN_PARALLEL := --numprocesses auto --maxprocesses 4 --dist worksteal

# The tests start hundreds of processes. Without bytecode, each compiles all that it imports.
unexport PYTHONDONTWRITEBYTECODE
export PYTHONPYCACHEPREFIX := $(abspath .venv/bytecode)

.PHONY: demo test test-slow test-floors lint docs package

demo: .venv/installed
	$(BIN)/atcsim run demo --controller none
	$(BIN)/atcsim run demo --out results/demo
	$(BIN)/atcsim report results/demo

test: .venv/installed-dev
	$(BIN)/pytest $(IN_PARALLEL) -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/pytest $(IN_PARALLEL) -m slow

test-floors:
	$(PYTHON) -m venv --clear $(FLOORS)
	$(PYTHON) .ci/floors.py > $(FLOORS)/floors.txt
	$(FLOORS)/bin/pip install --quiet --disable-pip-version-check --no-compile \
		--constraint $(FLOORS)/floors.txt --editable '.[dev]'
	NUMBA_CACHE_DIR=$(abspath $(FLOORS))/numba $(FLOORS)/bin/pytest $(IN_PARALLEL) -m "not slow"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-docs
	rm -rf build/docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs/site docs build/docs
	@echo "The manual is at build/docs/index.html"

package: .venv/installed-dev
	$(BIN)/python .ci/check_package.py

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable .
	touch $@

.venv/installed-dev: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]'
	touch .venv/installed $@

.venv/installed-docs: docs/site/requirements.txt .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --requirement $<
	touch $@
