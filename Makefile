# Needs only Python 3.11 or later. Every target installs what it needs into .venv.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint requirements.lock
CASE ?= e22-n10

.PHONY: demo install test test-slow test-lowest lint bench certs lock clean

demo: .venv/.product  ## One window through both services
	$(BIN)/iegs demo $(CASE)

install: .venv/.everything  ## The three commands, with every extra

test: MARKS := not slow
test-slow: MARKS := slow
test test-slow: .venv/.everything
	$(BIN)/python -c "import ngs_service.physics as p; p.warm_up()"
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist worksteal -m "$(MARKS)"

# The oldest releases that pyproject.toml allows: one window through both services, and the extras.
LOWEST := .venv-lowest
test-lowest: export NUMBA_CACHE_DIR := $(CURDIR)/$(LOWEST)/kernels
test-lowest: .venv/.everything
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct \
		--editable ".[study,cluster,postgres,psse,pypsa]"
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraint requirements.lock pytest
	$(LOWEST)/bin/iegs demo $(CASE)
	$(LOWEST)/bin/pytest --quiet -m "not slow" tests/services/test_store.py tests/power/test_cli.py \
		tests/power/test_import_psse.py \
		tests/power/test_import_pypsa.py::test_flows_are_those_of_pypsas_linear_power_flow

lint: .venv/.everything
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.everything  ## Rewrites the table in docs/performance.md
	$(BIN)/python -m benchmarks.run

.env:  ## Tokens for docker-compose.yml
	$(PYTHON) scripts/make_env.py

certs:  ## Trial certificates for TLS
	scripts/trial_certs.sh certs

lock: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile --quiet --universal --all-extras --no-header --no-annotate \
		--python-version 3.11 pyproject.toml --output-file requirements.lock

clean:
	rm -rf .venv $(LOWEST) .tools

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml requirements.lock | $(BIN)/python
	$(PIP) --editable .
	@touch $@

.venv/.everything: pyproject.toml requirements.lock | $(BIN)/python
	$(PIP) --editable ".[study,cluster,postgres,dev]"
	@touch $@ .venv/.product
