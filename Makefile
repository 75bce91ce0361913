PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install demo test test-all lint

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "avspec needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/avspec demo

test: install
	$(BIN)/pytest -n 2 --dist loadfile -m 'not slow'
	@echo "Left out: the tests marked slow (browser, PostgreSQL, fault injection, wheel install, real data"
	@echo "files, long statistics). 'make test-all' runs them too."

# The slow tests wait for a third of their time, so three of them share two cores.
test-all: test
	$(BIN)/pytest -n 3 --dist loadfile -m slow

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
