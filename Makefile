PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --constraint requirements.lock
# A venue is six processes, and each would compile the source for itself where bytecode is not kept.
COMPILE := $(BIN)/python -m compileall -q zaraba terminal marketmaker clearing exchange

.PHONY: run test lint bench lock

run: .venv/installed
	$(BIN)/zaraba demo $(ARGS)

test: lint
	$(COMPILE)
	$(BIN)/pytest $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/oxlint --deny-warnings static
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	DATABASE_URL=sqlite://:memory: $(BIN)/python manage.py makemigrations --check --dry-run

bench: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks $(ARGS)

lock: .venv/installed-dev
	$(BIN)/pip freeze --exclude-editable > requirements.lock

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.lock | $(BIN)/pip
	$(PIP) --editable .
	$(COMPILE)
	touch $@

.venv/installed-dev: pyproject.toml requirements.lock | $(BIN)/pip
	$(PIP) --editable '.[dev,postgres]'
	touch $@ .venv/installed
