PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
TEMPLATE := dengue_lib/suite/templates/starter.ipynb
# Containers often set this. Each of the tests' many kernels would then compile the library again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: reproduce install lab lint benchmark baseline pins
.PHONY: test test-quick test-notebooks test-slow test-long test-scipy test-conda

reproduce: install  # make reproduce ARGS="pongsumpun2008 -p C 100"
	$(BIN)/dengue reproduce $(ARGS)

install: .venv/installed

lab: install
	$(BIN)/dengue lab $(ARGS)

test: test-quick test-notebooks

test-quick: .venv/installed-test
	$(BIN)/python -m pytest -n 2 --dist worksteal -rs -m "not slow"

test-notebooks: .venv/installed-test
	$(BIN)/python -m pytest -n 2 --dist loadfile --nbval notebooks $(TEMPLATE)

test-slow: test-long test-scipy

test-long: .venv/installed-test
	$(BIN)/python -m pytest -n 2 --dist worksteal -rs -m slow

test-scipy: install
	DENGUE_ENGINE=scipy $(BIN)/dengue check

test-conda:  # needs micromamba
	micromamba create --yes --quiet --prefix ./.conda --file environment.yml
	micromamba run --prefix ./.conda python -m pytest --nbval notebooks

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/installed-test
	$(BIN)/python tests/benchmarks/solvers.py
	$(BIN)/python tests/benchmarks/scaling.py
	$(BIN)/python tests/benchmarks/analyses.py
	$(BIN)/python tests/benchmarks/fitting.py
	$(BIN)/python tests/benchmarks/explorer.py
	$(BIN)/python tests/benchmarks/notebooks.py

# Accept what the notebooks compute now as the reference. Read the diff before you commit it.
baseline: install
	$(BIN)/dengue check --update notebooks/*.ipynb $(TEMPLATE)
	$(BIN)/dengue reproduce
	$(BIN)/python -m dengue_lib.suite.report.errata > docs/errata.md

pins: install
	$(PIP) uv
	$(BIN)/uv pip compile $(PINS) pyproject.toml -o requirements.txt
	$(BIN)/uv pip compile $(PINS) pyproject.toml --extra test -c requirements.txt -o requirements-test.txt
PINS := --quiet --universal --python-version 3.11 --no-annotate --custom-compile-command "make pins"

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	@echo "Installing into .venv; this takes a minute or two."
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) -r requirements.txt
	$(PIP) --only-binary heyoka -c requirements.txt -e ".[fast]" \
	  || { echo "No heyoka wheel for this platform: using SciPy alone."; $(PIP) --no-deps -e .; }
	touch $@

.venv/installed-test: .venv/installed requirements-test.txt
	$(PIP) -r requirements-test.txt
	touch $@
