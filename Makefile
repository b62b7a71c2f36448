PYTHON ?= python3
BIN := .venv/bin
PEERS := .venv-peers/bin/python

.PHONY: run test lint bench screenshots

run: .venv/.app
	$(BIN)/calr app $(ARGS)

# The tests fill both cores, so the libraries' own threads would only spin, and each app needs just one worker.
test: .venv/.dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 LOKY_MAX_CPU_COUNT=1 $(BIN)/pytest -n 2 --dist worksteal $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# TABLES is a folder of CSV files, each with its target in the last column.
# PUBLISHED is a folder with the tables that benchmarks/published.csv names.
# Each benchmark writes its tables into the manual.
bench: export CALR_BENCH_PAGE = docs/benchmarks.md
bench: .venv/.bench .venv-peers/.peers
	$(BIN)/python -m benchmarks.truth
	$(BIN)/python -m benchmarks.shapes
	$(BIN)/python -m benchmarks.power
	$(BIN)/python -m benchmarks.whole_tables $(if $(TABLES),"$(TABLES)/california_housing.csv")
	$(BIN)/python -m benchmarks.outcomes
	$(BIN)/python -m benchmarks.families
	$(BIN)/python -m benchmarks.subgroups
	$(BIN)/python -m benchmarks.predictions
	$(BIN)/python -m benchmarks.coverage
	$(BIN)/python -m benchmarks.intervals
	$(BIN)/python -m benchmarks.verdicts
	$(BIN)/python -m benchmarks.headlines
	$(if $(PUBLISHED),$(BIN)/python -m benchmarks.published "$(PUBLISHED)")
	$(BIN)/python -m benchmarks.separable
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.round_trip
	$(BIN)/python -m benchmarks.start
	$(BIN)/python -m benchmarks.scale $(PEERS)
	$(if $(TABLES),$(BIN)/python -m benchmarks.real "$(TABLES)" $(PEERS),@echo "Set TABLES=folder to compare on real tables.")
	$(if $(TABLES),$(BIN)/python -m benchmarks.waits "$(TABLES)/california_housing.csv" $(PEERS))

screenshots: .venv/.dev
	$(BIN)/python -m docs.screenshots

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: set PYTHON.")'
	$(PYTHON) -m venv .venv

.venv/.app: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/.app

.venv/.bench: .venv/.dev
	$(BIN)/pip install --quiet --editable '.[bench]'
	touch $@

.venv-peers/.peers: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	$(PEERS) -m pip install --quiet --requirement $<
	touch $@
