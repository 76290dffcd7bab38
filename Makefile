PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: serve test lint test-slow test-web test-compose openapi lock

serve: $(VENV)/run.installed
	@exec $(BIN)/pcut serve $(ARGS)

test: lint
	$(BIN)/pytest -q --numprocesses 2 --dist loadfile

lint: $(VENV)/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-slow: $(VENV)/dev.installed
	$(BIN)/pytest -q -m slow

test-web: $(VENV)/dev.installed
	$(BIN)/pytest -q -m browser

test-compose: $(VENV)/run.installed
	PYTHON=$(abspath $(BIN))/python bash tests/compose/run.sh

openapi: $(VENV)/run.installed
	$(BIN)/python -m pcut_service.openapi > openapi/openapi.json

$(VENV)/%.installed: requirements/%.txt pyproject.toml
	@echo "Installing PCut's libraries into $(VENV). The first time, that is about a gigabyte."
	@test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	@$(BIN)/pip install --disable-pip-version-check --requirement $<
	@$(BIN)/pip install --disable-pip-version-check --quiet --no-deps --editable .
	@touch $@

# Needs uv. The pins hold for every platform and every Python from 3.11.
COMPILE := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
lock:
	$(COMPILE) --extra all --output-file requirements/run.txt
	$(COMPILE) --extra dev --constraint requirements/run.txt --output-file requirements/dev.txt
