PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
GENERATOR := $(VENV)/generator

# uv installs several times faster, but does not read pip's settings, so only .ci/run asks for it.
ifeq ($(INSTALLER),uv)
TOOL := $(BIN)/uv
install_in = $(TOOL) pip install --quiet --python $(1)/bin/python
else
TOOL := $(BIN)/python
install_in = $(TOOL) -m pip --python $(1)/bin/python install --quiet
endif
INSTALL := $(call install_in,$(VENV)) --constraint constraints.txt --editable

# The tests start many processes, and each would otherwise compile the code anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-tools programs lint bench openapi constraints

run: $(VENV)/.run
	@echo "Starting the service with the synthetic country DEMO. Press Ctrl-C to stop it."
	$(BIN)/mortcorr serve --demo $(ARGS)

test: test-tools
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

test-tools: $(VENV)/.dev $(GENERATOR)/.installed programs

programs:
	@.ci/install-programs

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
	$(BIN)/python -m pip list --format freeze --exclude mortcorr --exclude pip --exclude setuptools --exclude uv > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name one with PYTHON=...")'
	@echo "Making a virtual environment in $(VENV)."
	@$(PYTHON) -m venv $(VENV)

$(BIN)/uv: | $(BIN)/python
	@$(BIN)/python -m pip install --quiet uv==0.13.15

$(GENERATOR)/.installed: tests/generator-requirements.txt | $(TOOL)
	@$(BIN)/python -m venv --without-pip $(GENERATOR)
	@$(call install_in,$(GENERATOR)) --no-deps --requirement $<
	@touch $@

$(VENV)/.run: pyproject.toml constraints.txt | $(TOOL)
	@echo "Installing mortcorr and its libraries in $(VENV). The first time, this takes a minute or two."
	@$(INSTALL) .
	@touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(TOOL)
	@echo "Installing mortcorr and its $* tools in $(VENV). The first time, this takes a few minutes."
	@$(INSTALL) '.[$*]'
	@touch $@
