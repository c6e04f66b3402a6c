PYTHON ?= python3
BIN := .venv/bin
BENCHMARKS := $(basename $(notdir $(wildcard benchmarks/[a-z]*.py)))

.PHONY: install demo test lint packaging docs bench fuzz mutants

install: .venv/installed

.venv/installed: pyproject.toml .ci/constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint .ci/constraints.txt --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/verigen demo

# Reordered, the few long tests would come last, and leave one core idle.
test: install
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile \
		--no-loadscope-reorder

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

packaging: install
	$(BIN)/pytest -m packaging

docs: install
	$(BIN)/mkdocs build --strict --config-file docs/config/mkdocs.yml

bench: install
	set -e; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name; done

fuzz: install
	VERIGEN_FUZZ_EXAMPLES=20000 $(BIN)/pytest -k fuzz

mutants: install
	$(BIN)/python tests/checker/mutate.py
