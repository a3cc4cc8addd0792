# Each target installs what it needs into $(VENV), once. Nothing needs root or a compiler.
VENV ?= .venv
BIN = $(VENV)/bin
PYTHONS = $(or $(PYTHON),python3 python3.13 python3.12 python3.11 python3.14)

.PHONY: demo test lint

demo: $(VENV)/runtime.installed
	$(BIN)/cism-py demo

test: $(VENV)/test.installed
	$(BIN)/pytest -m 'not slow' --numprocesses auto --maxprocesses 4 --dist loadfile $(PYTEST_ARGS)

lint: $(VENV)/lint.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/runtime.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --editable .
	@touch $@

$(VENV)/test.installed $(VENV)/lint.installed: $(VENV)/%.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --editable '.[$*]'
	@touch $@

$(BIN)/pip:
	@for python in $(PYTHONS); do \
	    "$$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || continue; \
	    echo "$$python -m venv $(VENV)"; \
	    "$$python" -m venv $(VENV) && exit 0; \
	done; \
	echo "cism-py needs Python 3.11 or later with its venv module. Name one: make PYTHON=/path/to/python3" >&2; \
	exit 1
