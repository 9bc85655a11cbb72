PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: run quick test lint

run: .venv/for-run
	$(BIN)/python -m orbench run --suite demo

test: .venv/for-test
	$(BIN)/python -m pytest -n auto --dist worksteal

quick: .venv/for-test
	$(BIN)/python -m pytest -n auto --dist worksteal -m "not slow"

lint: .venv/for-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/for-run: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/for-test: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable '.[dev,exact,peers,cluster,tune]'
	@touch $@
