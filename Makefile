PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench trials clean

demo: .venv/demo.done
	@$(BIN)/tankd demo

test: .venv/dev.done
	$(BIN)/pytest -n 3 --dist worksteal

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/dev.done
	$(BIN)/python -m tests.benchmarks

trials: .venv/dev.done
	$(BIN)/python -m tests.trials

clean:
	rm -rf .venv dist

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/%.done: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@
