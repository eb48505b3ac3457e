PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

IN_PARALLEL := -n 2 --dist loadfile
# Exit code 5 is "no test", which is no failure where PYTEST_ARGS has picked only the other kind.
pytest = $(BIN)/pytest $(1) $(PYTEST_ARGS) $(if $(PYTEST_ARGS),|| [ $$? = 5 ])

.PHONY: demo test quick long mutants lint clean

demo: $(VENV)/.run
	$(BIN)/feedbench demo

# Real-time tests come last and have the computer to themselves. Nothing is repeated.
test: $(VENV)/.dev
	$(call pytest,$(IN_PARALLEL) -m 'not (realtime or long)')
	$(call pytest,-m 'realtime and not long')

quick: $(VENV)/.dev
	$(call pytest,$(IN_PARALLEL) -m 'not (realtime or browser or system or long)')

long: $(VENV)/.dev
	$(call pytest,-m long)

# From scratch: mutmut would keep its verdicts when a constant or a test's helper has changed.
mutants: $(VENV)/.dev
	rm -rf .mutants
	$(BIN)/mutmut run
	$(BIN)/python -m tests.mutants.survivors

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy docker
	$(BIN)/lint-imports

clean:
	rm -rf $(VENV) .hypothesis .mutants .import_linter_cache .mypy_cache .pytest_cache .ruff_cache dist

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Feedbench needs Python 3.11 or newer; name one: make PYTHON=python3.12" >&2; exit 2; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(VENV)/.run
