PYTHON ?= python3
BIN := .venv/bin
DENO := DENO_NO_UPDATE_CHECK=1 DENO_DIR=.venv/deno $(BIN)/deno
EXTRAS := demo pdf postgresql scanners
QUICK_TESTS := tests/cli tests/files tests/publish tests/released tests/storage/test_migrations.py tests/reports/test_quantity.py tests/calibration/test_scanner_files.py

.PHONY: demo test lint lowest bench trials clean

demo: .venv/demo.done
	@$(BIN)/tankd demo

# The tests start tankd hundreds of times. Where Python may not cache bytecode, each start would compile it afresh.
test: .venv/dev.done
	$(BIN)/python -m compileall -q daemon drivers simulators
	$(BIN)/pytest -n 4 --dist worksteal

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(DENO) fmt --check
	$(DENO) lint
	$(DENO) check --quiet --no-remote --no-npm daemon

# The demo and a quick set of tests, on the lowest version of each dependency that pyproject.toml allows.
lowest: .venv/dev.done
	$(BIN)/uv pip compile --quiet --resolution lowest-direct $(EXTRAS:%=--extra %) --python $(BIN)/python pyproject.toml > .venv/lowest.txt
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv/lowest --constraints .venv/lowest.txt --editable '.[dev]'
	.venv/lowest/bin/tankd demo --seconds 10
	.venv/lowest/bin/pytest -n 3 --dist worksteal $(QUICK_TESTS)

bench: .venv/dev.done
	$(BIN)/python -m tests.benchmarks

trials: .venv/dev.done
	$(BIN)/pytest -m long
	$(BIN)/python -m tests.trials

clean:
	rm -rf .venv dist

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/%.done: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@
