PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: run test lint bench openapi constraints

run: $(VENV)/.run
	@echo "Starting the service with the synthetic country DEMO. Press Ctrl-C to stop it."
	$(BIN)/mortcorr serve --demo $(ARGS)

test: $(VENV)/.dev
	@.ci/install-programs
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/hadolint Dockerfile

bench: $(VENV)/.dev $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ARGS)

openapi: $(VENV)/.dev
	$(BIN)/python -m tests.contract

constraints: $(VENV)/.dev $(VENV)/.bench
	$(BIN)/python -m pip list --format freeze --exclude mortcorr --exclude pip --exclude setuptools > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name one with PYTHON=...")'
	@echo "Making a virtual environment in $(VENV)."
	@$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing mortcorr and its libraries in $(VENV). The first time, this takes a minute or two."
	@$(INSTALL) .
	@touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing mortcorr and its $* tools in $(VENV). The first time, this takes a few minutes."
	@$(INSTALL) '.[$*]'
	@touch $@
