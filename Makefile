# Every target does its own set-up. An existing .venv is added to, never made again.

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet install
# Prints a list of requirements from pyproject.toml, such as: project dependencies
LIST := $(BIN)/python -c 'import functools, sys, tomllib; \
	print(*functools.reduce(dict.get, sys.argv[1:], tomllib.load(sys.stdin.buffer)), sep="\n")' \
	< pyproject.toml
# The pages' tests measure text, so they need a font that the pages name.
TEST_TOOLS := chromium fonts-liberation git libsystemd-dev mbpoll mosquitto mosquitto-clients \
	openssl pkg-config procps systemd udev
MAKEFLAGS += --no-print-directory
# The tests start many daemons, and each would compile every module again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help demo test lint mutate test-packages test-aarch64 setup setup-dev

help:
	@echo "make demo           set up, and watch 180 cars charge"
	@echo "make test           set up, with Debian's test tools, and run the tests"
	@echo "make lint           check style, types, imports and the systemd unit"
	@echo "make mutate         require the unit tests to notice each small change to the safety code"
	@echo "make test-packages  install each kind of package and the service, and try them"
	@echo "make test-aarch64   test a build for a 64-bit Pi under qemu"
	@echo "make setup          only set up: the command is then $(BIN)/chargepark"

demo: setup
	@$(BIN)/chargepark demo

test: setup-dev
	$(BIN)/python -m pytest --numprocesses 4 --dist worksteal

lint: setup-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PATH="$(abspath $(BIN)):$$PATH" cython-lint sched_core
	$(BIN)/lint-imports
	$(BIN)/shellcheck .ci/run scripts/*
	scripts/check-unit

mutate: setup .venv/has-mutmut
	$(BIN)/python -m tests.mutation.run

test-packages: setup-dev
	$(BIN)/python -m pytest tests/packaging/check_*.py

test-aarch64: setup
	@scripts/debian-packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user-static
	scripts/test-aarch64

# Downloading and compiling go side by side.
setup: $(BIN)/python
	@$(MAKE) --silent --jobs 2 .venv/has-libraries .venv/has-chargepark

setup-dev:
	@scripts/debian-packages $(TEST_TOOLS)
	@$(MAKE) setup
	@$(MAKE) --silent .venv/has-dev-tools

$(BIN)/python:
	@scripts/build-tools $(PYTHON)
	@echo "Making a Python environment in .venv" >&2
	@$(PYTHON) -m venv .venv

.venv/has-libraries: pyproject.toml
	$(LIST) project dependencies > $@.txt
	$(PIP) --requirement $@.txt
	touch $@

.venv/has-chargepark: pyproject.toml setup.py $(shell find sched_core -name "*.pyx" -o -name "*.pxd")
	scripts/build-tools $(BIN)/python
	echo "Compiling the scheduler" >&2
	$(LIST) build-system requires > $@.txt
	$(PIP) --no-compile --requirement $@.txt
	$(PIP) --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q edge hil sched_core firmware_protocol
	touch $@

.venv/has-dev-tools: pyproject.toml
	echo "Installing the test tools into .venv" >&2
	$(LIST) project optional-dependencies dev > $@.txt
	$(LIST) project optional-dependencies systemd >> $@.txt
	$(PIP) --no-compile --requirement $@.txt
	touch $@

.venv/has-mutmut: pyproject.toml | $(BIN)/python
	$(LIST) project optional-dependencies mutate > $@.txt
	$(PIP) --requirement $@.txt
	touch $@
