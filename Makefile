PYTHON ?= python3

.PHONY: demo test test-slow lint mutants

demo: .venv/installed
	.venv/bin/atobench solve huang2014-20

test: .venv/installed-dev
	.venv/bin/python -m pytest -q -n 2 --dist worksteal -m "not slow"

test-slow: .venv/installed-dev
	.venv/bin/python -m pytest -q -n 2 --dist worksteal -m slow

lint: .venv/installed-dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

mutants: .venv/installed-mutants
	.venv/bin/python -m tests.mutants run
	.venv/bin/python -m tests.mutants results

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	.venv/bin/python -m pip install -q -e .
	touch $@

.venv/installed-%: pyproject.toml | .venv/pyvenv.cfg
	.venv/bin/python -m pip install -q -e ".[$*]"
	touch $@
