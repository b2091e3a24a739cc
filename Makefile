PYTHON ?= python3
VENV := .venv
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)
unexport PYTHONDONTWRITEBYTECODE  # tests start hundreds of processes

.PHONY: run test test-long kernels lint docs benchmarks lock clean

# Optimise the example truss. Run it again to carry on, or to see the front once more.
run: $(VENV)/.product
	$(VENV)/bin/paretod run examples/truss/study.toml --data-dir .paretod --out truss-front.csv

# Kernels are compiled first, or every process that needs one would compile it at the same time.
test: kernels
	$(VENV)/bin/pytest -n 3 --dist worksteal -m 'not long' --durations=15

# Before a release: the rest of the tests, a wider search of generated inputs, and the whole chaos run.
test-long: kernels
	$(VENV)/bin/pytest -n 3 --dist worksteal -m long
	EFFORT=30 $(VENV)/bin/pytest -n 2 -m generated --timeout 3600
	$(VENV)/bin/python -m tests.chaos
	$(VENV)/bin/python -m tests.chaos --cluster --faults 209 --clients 16

kernels: $(VENV)/.tools
	$(VENV)/bin/paretod compile

lint: $(VENV)/.tools node_modules/.installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports
	node_modules/.bin/eslint --max-warnings 0 service/paretod_service/dashboard/static examples

# The manual, as a site in site/. A broken link fails it. To read and search it: .venv/bin/mkdocs serve
docs: $(VENV)/.tools
	$(VENV)/bin/mkdocs build --strict

# Our speed beside the peers'. PARTS="engine service" runs only those.
benchmarks: $(VENV)/.tools
	$(VENV)/bin/pip install --quiet --constraint constraints.txt --editable '.[benchmarks]'
	$(VENV)/bin/python -m benchmarks.speed $(PARTS)

# Pin the versions that are installed now.
lock: $(VENV)/.tools
	$(VENV)/bin/pip list --format=freeze --exclude-editable --exclude pip --exclude setuptools > constraints.txt

clean:
	rm -rf $(VENV) .conda .paretod node_modules site truss-front.csv

node_modules/.installed: package.json package-lock.json
	npm ci
	touch $@

$(VENV)/bin/pip:
	$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "paretod needs Python 3.11 to 3.14: make PYTHON=python3.11")'
	$(PYTHON) -c 'import platform, sys; sys.exit((sys.platform, platform.machine()) == ("darwin", "x86_64") and "Ray has no build for Intel Macs: use an arm64 Python, or Docker. The client alone installs: pip install ./client")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --constraint constraints.txt --editable .
	touch $@

$(VENV)/.tools: pyproject.toml constraints.txt | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --no-compile --constraint constraints.txt --editable '.[dev]'
	touch $@ $(VENV)/.product
