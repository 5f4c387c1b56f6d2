PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet
TREE := build/tree
SOURCES := app.py components simulation solvers $(filter-out %/__pycache__,$(wildcard ucna_lab/*))

.PHONY: run test quick lint types bench image clean

run: $(VENV)/.run
	$(BIN)/ucna-lab serve $(ARGS)

test: $(VENV)/.dev
	$(BIN)/python -m ucna_lab.server.warm_up
	$(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

# The tests to run on every change.
quick: $(VENV)/.dev
	$(BIN)/python -m ucna_lab.server.warm_up
	$(BIN)/python -m pytest -n 2 -m "not slow" $(ARGS)

lint: types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/biome ci --error-on-warnings assets
	$(BIN)/hadolint Dockerfile

# mypy and import-linter cannot follow the checkout's layout, so they get the wheel's, made of links.
types: $(VENV)/.dev
	mkdir -p $(TREE)/ucna_lab
	find -L $(TREE)/ucna_lab -maxdepth 1 -type l -exec rm {} +
	ln -sf $(addprefix ../../../,$(SOURCES)) $(TREE)/ucna_lab
	cd $(TREE) && ../../$(BIN)/mypy --config-file ../../pyproject.toml
	cd $(TREE) && ../../$(BIN)/lint-imports --no-logo ../../pyproject.toml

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
