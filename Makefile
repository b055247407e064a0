PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
KERNEL := $(wildcard subspan/coding/*.[ch] subspan/coding/*/*.[ch] testbed/engine/network/tcp/native/*)
UV := $(BIN)/uv --quiet
PYTHON313 ?= python3.13
COMMAND_TESTS := tests/network tests/outside tests/standalone tests/sweeps \
	tests/project/test_promises.py tests/project/test_manual.py::test_a_page_s_commands_work

# The demo and the tests $(2), in the environment $(1). Adding the test tools upgrades nothing.
define try_in
$(UV) pip install --python $(1) $(shell grep -E '^(hypothesis|pydot|pytest)' constraints.txt) psutil
$(1)/bin/subspan run examples/demo.toml --out $(1)/demo
$(1)/bin/python -m pytest -q $(JOBS) --fresh-processes $(2)
endef
JOBS ?= -n 2 --dist worksteal

.PHONY: demo compile test test-all lint format asan oldest python313 pins docker-base

demo: $(VENV)/.product  ## Send a file over GEANT, infer its links and locate an attacker
	$(BIN)/subspan run examples/demo.toml

compile: $(VENV)/.tools  ## Build the C code and the peer again, as after an edit
	$(BIN)/python setup.py --quiet build_ext --inplace

test: $(VENV)/.tools  ## Run the tests that are quick enough for every change
	$(BIN)/python -m pytest -q $(JOBS) -m 'not slow' $(ARGS)

test-all: test  ## Then the slow ones: installing, containers, the browser, the manual, more seeds
	$(BIN)/python -m pytest -q $(JOBS) -m slow $(ARGS)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.tools
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

asan: $(VENV)/.tools  ## Run the tests of the compiled code under AddressSanitizer
	bash tests/coding/asan.sh $(abspath $(BIN))/python

oldest: $(VENV)/.tools  ## Run the demo and the commands' tests on the oldest versions allowed
	$(UV) venv --clear --python $(BIN)/python $(VENV)/oldest
	$(UV) pip install --python $(VENV)/oldest --resolution lowest-direct -e '.[dask]'
	$(call try_in,$(VENV)/oldest,$(COMMAND_TESTS))

python313: $(VENV)/.tools  ## Run the demo and the tests of TLS on Python 3.13, which is stricter
	$(UV) venv --clear --no-python-downloads --python $(PYTHON313) $(VENV)/python313
	$(UV) pip install --python $(VENV)/python313 -c constraints.txt -e .
	$(call try_in,$(VENV)/python313,tests/outside tests/standalone -k tls)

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
