PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
KERNEL := $(wildcard subspan/coding/*.[ch] subspan/coding/*/*.[ch])

.PHONY: demo test lint format asan pins docker-base

demo: $(VENV)/.product  ## Send a file over GEANT, infer its links and locate an attacker
	$(BIN)/subspan run examples/demo.toml

test: $(VENV)/.tools  ## Run the tests
	$(BIN)/python -m pytest -q -n 2 $(ARGS)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.tools
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

asan: $(VENV)/.tools  ## Run the kernel's tests under AddressSanitizer
	bash tests/coding/asan.sh $(abspath $(BIN))/python

pins: $(VENV)/.tools  ## Pin the versions now installed
	$(BIN)/python -m pip freeze --all --exclude pip --exclude-editable > constraints.txt

docker-base: | $(BIN)/python  ## Build the image with no image registry (root, debootstrap)
	bash docker/base.sh
	bash docker/wheels.sh $(abspath $(BIN))/python
	docker build --quiet --network none --tag subspan:test \
		--build-arg BASE=subspan-base:local --build-arg BUILDER=subspan-base:builder .

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml setup.py constraints.txt $(KERNEL) | $(BIN)/python
	$(PIP) install -c constraints.txt -e .
	touch $@

$(VENV)/.tools: pyproject.toml setup.py constraints.txt $(KERNEL) | $(BIN)/python
	$(PIP) install -c constraints.txt -e '.[dev]'
	touch $@ $(VENV)/.product
