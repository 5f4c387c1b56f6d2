PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet

.PHONY: run test lint bench image clean

run: $(VENV)/.run
	$(BIN)/ucna-lab serve $(ARGS)

test: $(VENV)/.dev
	$(BIN)/python -m ucna_lab.warm_up
	$(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile

# One benchmark: make bench NAME=exact
bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks.$(or $(NAME),sliders) $(ARGS)

# Builds the Dockerfile with buildah and tries the result. Needs root, buildah and debootstrap.
image: $(VENV)/.dev
	$(BIN)/python -m tests.image

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: requirements.txt pyproject.toml | $(BIN)/python
	$(INSTALL) -r requirements.txt
	$(INSTALL) --no-deps -e .
	touch $@

$(VENV)/.dev: requirements-dev.txt $(VENV)/.run
	$(INSTALL) -r requirements-dev.txt
	touch $@

clean:
	rm -rf $(VENV) build dist .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache
