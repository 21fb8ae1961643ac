PYTHON ?= python3
BIN := .venv/bin
DENO := DENO_NO_UPDATE_CHECK=1 DENO_DIR=.venv/deno $(BIN)/deno
EXTRAS := demo pdf postgresql scanners
QUICK_TESTS := tests/cli tests/files tests/publish tests/released tests/storage/test_migrations.py tests/reports/test_quantity.py tests/calibration/test_scanner_files.py
BY_FILE := --dist loadfile --no-loadscope-reorder

# The tests start tankd many times. Without cached bytecode, each start would compile it and its libraries afresh.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint lowest bench trials clean

demo: .venv/demo.done
	@$(BIN)/tankd demo

# There are more workers than cores, since some tests only wait on a real broker or daemon.
test: .venv/dev.done
	$(BIN)/pytest -n 6 $(BY_FILE)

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
	$(BIN)/uv pip install --quiet --python .venv/lowest --constraints .venv/lowest.txt --editable '.[dev]'
	.venv/lowest/bin/tankd demo --seconds 10
	.venv/lowest/bin/pytest -n 2 $(BY_FILE) $(QUICK_TESTS)

bench: .venv/dev.done
	$(BIN)/python -m tests.benchmarks

trials: .venv/dev.done
	$(BIN)/pytest -m long
	$(BIN)/python -m tests.trials

clean:
	rm -rf .venv dist

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/demo.done: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[demo]'
	@touch $@

# uv keeps what it unpacks, so `lowest` fetches only the versions that differ.
.venv/dev.done: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable '.[dev]'
	@touch $@
