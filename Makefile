PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo dashboard serve test lint benchmark

demo: $(VENV)/.runtime
	$(BIN)/psne demo

dashboard: $(VENV)/.runtime
	$(BIN)/psne demo --serve

serve: $(VENV)/.runtime
	$(BIN)/psne serve

test: $(VENV)/.dev
	$(BIN)/pytest --numprocesses 2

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
