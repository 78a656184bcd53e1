# Every path is relative, so the checkout may lie in a folder with spaces.
PYTHON ?= python3
RUN := .venv/bin/python -m

.PHONY: install demo test lint bench

install: .venv/.installed

.tools/bin/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "imin needs Python 3.11 or later: make PYTHON=/path/to/python3.11")'
	$(PYTHON) -m venv .tools
	.tools/bin/python -m pip install --quiet 'uv>=0.13,<0.14'

.venv/.installed: pyproject.toml uv.lock | .tools/bin/uv
	.tools/bin/uv sync --quiet --frozen --all-extras --compile-bytecode --python .tools/bin/python
	$(RUN) compileall -q cli db flows imin_core
	touch $@

demo: install
	.venv/bin/imin up
	.venv/bin/imin run demo

test: install
	$(RUN) pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: install
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	.venv/bin/lint-imports

bench: install
	$(RUN) benchmarks $(ARGS)
