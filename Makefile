# Every path is relative, so the checkout may lie in a folder with spaces.
PYTHON ?= python3
RUN := .venv/bin/python -m
BYTECODE ?= --compile-bytecode
SYNC := .tools/bin/uv sync --quiet --frozen $(BYTECODE) --python .tools/bin/python
COMPILE := $(RUN) compileall -q cli db flows imin_core
PYTEST := $(RUN) pytest -n 2 --dist loadfile --no-loadscope-reorder

.PHONY: install demo test quick lint bench

# The product, with Dask and the tools for tests and checks.
install: .venv/.installed

.tools/bin/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "imin needs Python 3.11 or later: make PYTHON=/path/to/python3.11")'
	$(PYTHON) -m venv .tools
	.tools/bin/python -m pip install --quiet 'uv>=0.13,<0.14'

.venv/.installed: pyproject.toml uv.lock | .tools/bin/uv
	$(SYNC) --all-extras
	$(COMPILE)
	touch $@ .venv/.product

# The product alone. What `make install` added stays.
.venv/.product: pyproject.toml uv.lock | .tools/bin/uv
	$(SYNC) --no-dev --inexact
	$(COMPILE)
	touch $@

demo: .venv/.product
	.venv/bin/imin up
	.venv/bin/imin run demo

test: install
	$(if $(ARGS),,@echo "The whole suite takes about 15 minutes on two cores; make quick, under two.")
	$(PYTEST) $(ARGS)

# No Prefect server, browser or real graph, and none of the long comparisons with exact answers.
quick: install
	$(PYTEST) tests/release/test_answers.py tests/release/test_library.py tests/core/graphs \
		tests/core/reading tests/core/running tests/core/sampling tests/database/store $(ARGS)

lint: install
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	.venv/bin/lint-imports

bench: install
	$(RUN) benchmarks $(ARGS)
