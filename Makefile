# Each target sets up what it needs in $(VENV). None needs root.

VENV ?= .venv
PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
BIN := $(VENV)/bin

# The tests share the cores as processes, so the threads of numerical libraries would only compete.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 TF_NUM_INTRAOP_THREADS=1 TF_NUM_INTEROP_THREADS=1
# One worker more than there are cores, since many tests wait for a port, a broker or a browser.
WORKERS ?= $(shell cores=$$(getconf _NPROCESSORS_ONLN); echo $$((cores < 4 ? cores + 1 : 5)))
# A file's tests stay on one worker, to share their fixtures. Files start in the order of tests/conftest.py.
PYTEST_ARGS ?= -n $(WORKERS) --dist loadfile --no-loadscope-reorder --durations 30

.PHONY: help demo test pytest test-windows quick lint types warm-up format setup targets wheel clean

help:
	@echo "make demo     watch a simulated cardiac arrest go through the monitor"
	@echo "make test     run ruff, mypy and the tests"
	@echo "make quick    run the tests that are marked quick, in under a minute"
	@echo "make test-windows  run the wheel in a Windows Python (needs Wine and micromamba)"
	@echo "make format   format the code, and fix what ruff can"
	@echo "make setup    install everything, TensorFlow included, in $(VENV)"
	@echo "make targets  fetch what the ARM, tflite-runtime and installer tests need (Debian only)"
	@echo "make wheel    build the wheel in dist/"
	@echo "make clean    remove $(VENV), builds and caches"

demo: $(VENV)/.has-demo
	$(BIN)/vigil demo $(DEMO_ARGS)

test: lint
	$(MAKE) --no-print-directory --jobs 2 pytest types

pytest: warm-up
	$(ONE_THREAD) $(BIN)/pytest $(PYTEST_ARGS)

test-windows: wheel
	.ci/test-windows $(BIN)/python build/windows

# Only the files that have the mark are imported, which leaves TensorFlow out.
quick: setup
	$(ONE_THREAD) $(BIN)/pytest -q -m quick $$(grep -rl --include='test_*.py' mark.quick tests | sort)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: setup
	$(BIN)/mypy

# Else each test worker would compile the same kernels and bytecode.
warm-up: setup
	$(ONE_THREAD) $(BIN)/python -c 'import trainer.tf, tests.conftest as tests; tests.compile_kernels()'

format: setup
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

setup: $(VENV)/.has-dev

targets: $(BIN)/pip
	.ci/fetch-targets $(BIN)/python build/targets

wheel: setup
	$(BIN)/python -m build --wheel --no-isolation

clean:
	if [ -f $(VENV)/pyvenv.cfg ]; then rm -rf $(VENV); fi
	rm -rf build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find edge trainer firmware_sim tests -name __pycache__ -prune -exec rm -rf {} +

# Python compiles the few modules that are used, and must keep them. Compiling them all would double the wait.
unexport PYTHONDONTWRITEBYTECODE
$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	@echo "Installing Vigil with its '$*' extra in $(VENV). The first time takes a minute or two."
	$(BIN)/python -m pip install --quiet --no-compile --prefer-binary --editable '.[$*]'
	@touch $@

$(BIN)/pip:
	$(if $(PYTHON),,$(error Vigil needs Python 3.11 or later: install it, or name it as in 'make PYTHON=/path/to/python'))
	$(PYTHON) -m venv $(VENV)
