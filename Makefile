# Each target sets up what it needs: in .venv, or for PETSc in .venv-mpi.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint test-mpi test-wheel paper bench bench-quick docs clean

demo: .venv/.core
	mkdir -p out
	$(BIN)/ratfrac solve quarter-disk --h 0.0245 --c 5 --g 1 --alpha 1/2 -o out/demo.vtu --plot out/demo.png

test: .venv/.test
	$(BIN)/python -m pytest -q -n auto --maxprocesses 8

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

paper: .venv/.core
	$(BIN)/python -m paper_repro --out out/paper

.venv/.made:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ratfrac needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	touch $@

.venv/.core: .venv/.made pyproject.toml
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/.%: .venv/.made pyproject.toml
	$(BIN)/python -m pip install -q -e '.[$*]'
	touch $@

clean:
	rm -rf .venv .venv-mpi out
