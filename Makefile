PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := build/lowest
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check
INSTALL := $(BIN)/python $(PIP_INSTALL) -c constraints.txt
PYTEST := $(BIN)/pytest --numprocesses 2 --dist worksteal

# The tests start dozens of servers, and each would compile the whole source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo dashboard serve test test-slow test-lowest faults lint benchmark

demo: $(VENV)/.runtime
	$(BIN)/psne demo

install: $(VENV)/.runtime

dashboard: $(VENV)/.runtime
	$(BIN)/psne demo --serve

serve: $(VENV)/.runtime
	$(BIN)/psne serve

test: $(VENV)/.dev
	$(PYTEST) -m 'not slow'

test-slow: $(VENV)/.dev
	$(PYTEST) -m slow

test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest tests/project/test_smoke.py

faults: $(VENV)/.dev
	$(BIN)/python .ci/faults.py $(FAULTS)

benchmark: $(VENV)/.dev
	$(BIN)/python -m benchmarks.samples --thin 10

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or \
		sys.exit("psne needs Python 3.11 or later; try: make PYTHON=python3.11 $(MAKECMDGOALS)")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	@touch $@ $(VENV)/.runtime

$(LOWEST)/.installed: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python $(PIP_INSTALL) -c $(LOWEST)/constraints.txt \
		--editable '.[reproduce]' hypothesis pytest
	@touch $@
