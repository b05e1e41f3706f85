# Each target sets up what it needs in .venv.

PYTHON ?= python3
BIN = .venv/bin

.PHONY: example test lint oldest soundness wheel wine

example: .venv/base
	$(BIN)/mwc solve examples/random.clq

# Each kernel is compiled once, before two test processes would each do so.
test: .venv/dev
	$(BIN)/python -m mwc_gpu.precompile
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

# Its own cache makes it compile, and keeps its code from the other tests.
oldest: .venv-oldest/ready
	NUMBA_CACHE_DIR=.venv-oldest/cache .venv-oldest/bin/python -m pytest -q tests/strategies/test_each.py

soundness: .venv/dev
	MWC_SOUNDNESS_GRAPHS=20000 MWC_BUDGET_CASES=20000 $(BIN)/pytest -q -n auto --dist worksteal \
		tests/solver/test_soundness.py tests/solver/test_conflict_graphs.py tests/solver/test_reducer.py \
		tests/presolve/conflict \
		tests/strategies/test_core_guided.py tests/strategies/test_branch_and_cut.py \
		tests/bounds/test_lovasz.py tests/solver/test_budget.py tests/enumeration/test_runners_up.py \
		tests/backends/cuda/test_answers.py::test_the_device_has_the_cpus_rules

wheel: | $(BIN)/python
	MWC_RELEASE=1 $(BIN)/pip wheel -q --no-deps --wheel-dir dist .

# The release wheel and the portable tests, on Windows Python.
wine: wheel
	.ci/wine dist/*-any.whl

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --no-compile -e .
	touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --no-compile -e '.[dev]'
	touch $@

# Each dependency at the version that follows its ">=".
.venv-oldest/ready: pyproject.toml
	$(PYTHON) -m venv .venv-oldest
	.venv-oldest/bin/pip install -q --no-compile pytest \
		$$(sed -n '/^dependencies/,/^]/p' pyproject.toml | grep -oE '[a-z-]+>=[0-9.a-z]+' | sed 's/>=/==/')
	touch $@
