PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile
STAGE ?= .stage

.PHONY: demo test test-slow lint bench clean

demo: .venv/installed
	$(BIN)/dcte solve scenarios/paper-example.yaml --algorithm dimctef

test: .venv/installed-dev
	$(PYTEST) -m "not slow"

test-slow: .venv/installed-dev
	$(PYTEST) -m slow

# mypy and import-linter do not follow package-dir, so they read a copy in the installed shape.
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf $(STAGE)/dcte && mkdir -p $(STAGE)
	cp -Rp dcte $(STAGE)/ && cp -Rp agents protocols scenarios $(STAGE)/dcte/
	cd $(STAGE) && $(CURDIR)/$(BIN)/mypy --config-file $(CURDIR)/pyproject.toml dcte
	cd $(STAGE) && $(CURDIR)/$(BIN)/lint-imports --no-cache --config $(CURDIR)/pyproject.toml

bench: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks $(ONLY)

clean:
	rm -rf .venv $(STAGE) build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dcte needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/installed
