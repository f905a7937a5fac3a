# Every target makes .venv first if it has to, so each of them works on a fresh clone.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
export AED_DATA ?= $(abspath ../shared/data)
BENCHES ?= $(basename $(notdir $(wildcard tools/bench/[a-z]*.py)))
PACKAGES := aed devices scenarios
SYSTEMS := linux darwin win32

.PHONY: run kernels test lint wheel bench train voice words clean

run: .venv/.product
	@$(BIN)/aed --demo

# Once, or each of the tests' processes would compile them for itself.
kernels: .venv/.dev
	$(BIN)/python -c 'from aed.assembly import warm_up; warm_up()'

# The matrices are tiny: more threads would only spin, and take the other workers' cores.
test: kernels
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@$(MAKE) --no-print-directory --jobs 3 $(SYSTEMS:%=types-%)
	$(BIN)/lint-imports

# The tools are for Linux alone. Each system has its own cache, or they would evict one another's.
types-%:
	$(BIN)/mypy --platform $* --cache-dir .mypy_cache/$* $(if $(filter-out linux,$*),$(PACKAGES))

# Builds the wheel, checks that it holds every file, and runs a scenario from it alone.
wheel: .venv/.dev
	rm -rf dist
	$(BIN)/python -m build --wheel >/dev/null
	$(PIP) --no-deps --target dist/installed dist/*.whl
	for each in $(PACKAGES); do diff -rq -x __pycache__ $$each dist/installed/$$each || exit 1; done
	cd dist/installed && $(abspath $(BIN))/python -m aed run vf --fast --no-session | tail -n 1 | grep end

# One at a time: make bench BENCHES=speed
bench: .venv/.tools
	@for name in $(BENCHES); do echo "## $$name"; $(BIN)/python -m tools.bench.$$name || exit 1; done

train: .venv/.tools
	$(BIN)/python -m tools.train_refiner
	$(BIN)/python -m tools.train_rhythm
	$(BIN)/python -m tools.train_oximetry

voice: .venv/.tools
	$(BIN)/python -m tools.render_voice
	$(BIN)/python -m tools.check_voice

words: .venv/.dev
	@$(BIN)/python -m tools.words $(FROM)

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
