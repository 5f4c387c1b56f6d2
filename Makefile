PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
TREE := build/tree
SOURCES := app.py components simulation solvers $(filter-out %/__pycache__,$(wildcard ucna_lab/*))

.PHONY: run tools test quick lint types bench image clean

run:
	$(PYTHON) start.py $(ARGS)

tools:
	@$(PYTHON) start.py --set-up --dev

test: tools
	$(BIN)/python -m ucna_lab.server.warm_up
	$(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

# The tests to run on every change.
quick: tools
	$(BIN)/python -m ucna_lab.server.warm_up
	$(BIN)/python -m pytest -n 2 -m "not slow" $(ARGS)

lint: types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/biome ci --error-on-warnings assets
	$(BIN)/hadolint Dockerfile

# mypy and import-linter cannot follow the checkout's layout, so they get the wheel's, made of links.
types: tools
	mkdir -p $(TREE)/ucna_lab
	find -L $(TREE)/ucna_lab -maxdepth 1 -type l -exec rm {} +
	ln -sf $(addprefix ../../../,$(SOURCES)) $(TREE)/ucna_lab
	cd $(TREE) && ../../$(BIN)/mypy --config-file ../../pyproject.toml
	$(BIN)/mypy --strict --config-file '' start.py
	cd $(TREE) && ../../$(BIN)/lint-imports --no-logo ../../pyproject.toml

# One benchmark: make bench NAME=exact
bench: tools
	$(BIN)/python -m benchmarks.$(or $(NAME),sliders) $(ARGS)

# Builds the Dockerfile with buildah and tries the result. Needs root, buildah and debootstrap.
image: tools
	$(BIN)/python -m tests.image

clean:
	rm -rf $(VENV) build dist .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache
