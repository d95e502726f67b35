PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: run lab test quick lint bench notebooks

run: .venv/with-core
	@$(BIN)/pme-nb tables

lab: .venv/with-core
	@$(BIN)/pme-nb lab

test: .venv/with-test
	$(BIN)/python -m pytest -q -n 2 --dist loadgroup -rs

quick: .venv/with-test
	$(BIN)/python -m pytest -q -n 2 --dist loadgroup -m "not slow"

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/with-test .venv/with-bench
	$(BIN)/python -m benchmarks $(ONLY)

notebooks: .venv/with-test
	$(BIN)/python scripts/store_outputs.py $(ONLY)

$(BIN)/python:
	@echo "Making a virtual environment in .venv ..."
	@$(PYTHON) -m venv .venv

.venv/with-core: pyproject.toml | $(BIN)/python
	@echo "Installing pme_nb and its libraries. This takes a minute or two, the first time only ..."
	@$(PIP) .
	@touch $@

.venv/with-%: pyproject.toml | $(BIN)/python
	@echo "Installing pme_nb with its $* tools. This takes a minute or two, the first time only ..."
	@$(PIP) ".[$*]"
	@touch $@
