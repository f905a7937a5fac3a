# Every target makes .venv first if it has to, so each of them works on a fresh clone.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
export AED_DATA ?= $(abspath ../shared/data)
BENCHES ?= $(basename $(notdir $(wildcard tools/bench/[a-z]*.py)))

.PHONY: run test lint wheel bench train voice clean

run: .venv/.product
	@$(BIN)/aed --demo

test: .venv/.dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Builds the wheel, then runs a scenario from it alone, away from the checkout.
wheel: .venv/.dev
	rm -rf dist
	$(BIN)/python -m build --wheel >/dev/null
	$(PIP) --no-deps --target dist/installed dist/*.whl
	cd dist/installed && $(abspath $(BIN))/python -m aed run vf --fast --no-session | tail -n 1 | grep end

# One at a time: make bench BENCHES=speed
bench: .venv/.tools
	@for name in $(BENCHES); do echo "## $$name"; $(BIN)/python -m tools.bench.$$name || exit 1; done

train: .venv/.tools
	$(BIN)/python -m tools.train_rhythm
	$(BIN)/python -m tools.train_oximetry

voice: .venv/.tools
	$(BIN)/python -m tools.render_voice
	$(BIN)/python -m tools.check_voice

clean:
	rm -rf .venv build dist .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache

.venv/.product: pyproject.toml constraints.txt
	@echo "Installing into .venv; this takes a minute or two." >&2
	@$(PYTHON) -m venv .venv
	@$(PIP) --editable .
	@# PyAudio builds only where PortAudio's headers are; without it the system's player speaks.
	@$(PIP) pyaudio >/dev/null 2>&1 || true
	@touch $@

.venv/.dev: .venv/.product
	@$(PIP) --editable '.[dev]'
	@touch $@

.venv/.tools: .venv/.dev tools/requirements.txt
	@$(PIP) --requirement tools/requirements.txt
	@touch $@
