# Each target makes the environment that it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test export book

demo: .venv/.base
	$(BIN)/tsmc-nb demo

test: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

book: .venv/.dev
	$(BIN)/python tools/book.py _docs

export: .venv/.dev
	$(BIN)/ruff format --quiet .
	$(BIN)/nbdev-clean
	$(BIN)/nbdev-export

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: settings.ini | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: settings.ini | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev,baselines,app,workshop,dask]"
	touch $@ .venv/.base
