# Each target first creates .venv with the pinned versions, if it is missing or out of date.
PYTHON ?= python3
CORES ?= all
TEST_WORKERS ?= 2
BIN := .venv/bin
READY := .venv/installed
STUDY := $(BIN)/csp reproduce --cores $(CORES)
TABLES := $(BIN)/snakemake results/tables/runs.csv --cores $(CORES) --quiet all

.PHONY: reproduce frontier benchmark validate regress record test lint install

reproduce: $(READY)
	@$(STUDY) --out results

frontier: $(READY)
	@$(STUDY) --study frontier --out results/frontier

benchmark: $(READY)
	@$(STUDY) --study benchmarks --out results/benchmarks
	@cat results/benchmarks/tables/benchmark_targets.md

validate: $(READY)
	@$(STUDY) --study validation --out results/validation
	@cat results/validation/tables/validation.md

regress: $(READY)
	$(TABLES)
	$(BIN)/csp compare references/recorded results

record: $(READY)
	$(TABLES)
	$(BIN)/python -m workflow.scripts.record results references/recorded

# Each worker has one core, and starts many short Python processes, which need their bytecode cached.
test: $(READY)
	OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -q -n $(TEST_WORKERS) --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(READY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; set PYTHON")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet $(PIP_OPTIONS) --constraint constraints.txt --editable '.[dev]'
	touch $@
