PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: run test test-slow test-docs lint docs gallery benchmark

run: $(VENV)/.installed
	$(BIN)/relaysweep run experiment=line

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not slow and not docs"

test-slow: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile -m slow

test-docs: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n 2 -m docs

docs: $(VENV)/.installed-docs
	$(BIN)/python docs/site/generate.py
	$(BIN)/sphinx-build -q -W --keep-going -c docs/site -d build/doctrees . build/site
	@echo "Open build/site/index.html." >&2

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

gallery: $(VENV)/.installed
	PATH="$(abspath $(BIN)):$$PATH" workflows/gallery.sh

benchmark: $(VENV)/.installed
	$(BIN)/python workflows/benchmark $(PARTS)

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV); this takes a minute or two." >&2
	$(INSTALL) -e .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev,jobqueue,s3]'
	@touch $@ $(VENV)/.installed

$(VENV)/.installed-docs: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[docs]'
	@touch $@ $(VENV)/.installed
