PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test lint benchmark thesis clean

demo: $(VENV)/.product
	$(BIN)/shaclc validate -s examples/conforms/shapes.ttl examples/conforms/data.ttl
	$(BIN)/shaclc validate -s examples/violations/shapes.ttl examples/violations/data.ttl; test $$? = 1
	$(BIN)/shaclc validate -s examples/paradox/shapes.ttl examples/paradox/data.ttl
	@echo "That graph has a paradox, which its target does not depend on. With --no-magic, every node is checked:"
	$(BIN)/shaclc validate -s examples/paradox/shapes.ttl examples/paradox/data.ttl --no-magic; test $$? = 1
	mkdir -p build
	$(BIN)/shaclc compile examples/conforms/shapes.ttl -o build/prog.dl
	@echo "The compiled program is build/prog.dl. For the command shaclc, run: . $(BIN)/activate"

test: $(VENV)/.test
	$(BIN)/python -m pytest -q -n auto

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/.benchmark
	$(BIN)/python -m benchmarks $(ARGS)

thesis: $(VENV)/.thesis
	$(BIN)/python -m benchmarks.thesis $(ARGS)

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q compiler grammars magicshapes runtime
	touch $@

$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	$(BIN)/python -m compileall -q compiler grammars magicshapes runtime
	touch $@
