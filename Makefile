PYTHON ?= python3
PORT ?= 8000
VENV ?= .venv
BIN := $(VENV)/bin
# uv saves minutes, but it does not read pip's settings, so pip stands behind it.
install = $(BIN)/uv pip install --quiet --python $(1)/bin/python $(2) || $(1)/bin/pip install --quiet $(2)

.PHONY: run test lint lock

# Serve, price the bundled example, and keep serving.
run: $(VENV)/.installed
	exec $(BIN)/gaprisk serve --port $(PORT) --demo

test: $(VENV)/.installed-dev $(VENV)/generator/.installed
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: $(VENV)/.installed-dev node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	node_modules/.bin/biome ci --error-on-warnings

# The image's pins. They stay as they are where they can, unless ARGS=--upgrade.
lock: $(VENV)/.installed-dev
	$(BIN)/uv pip compile pyproject.toml --python-version 3.11 --python-platform linux --no-annotate --quiet \
		--custom-compile-command "make lock" --output-file deploy/requirements.txt $(ARGS)

# Only the linter of the console's JavaScript needs Node.
node_modules/.installed: package-lock.json
	npm ci --no-audit --no-fund
	@touch $@

# A test generates a client. The generator pins older libraries than ours, so it has its own environment.
$(VENV)/generator/.installed: | $(VENV)/.installed-dev
	$(PYTHON) -m venv $(@D)
	$(call install,$(@D),openapi-python-client)
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gaprisk needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	@echo "Installing gaprisk into $(VENV). This takes a minute or two, once."
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	@echo "Installing gaprisk and its test tools into $(VENV). This is done once."
	$(BIN)/pip install --quiet uv
	$(call install,$(VENV),--editable '.[dev]')
	@touch $@ $(VENV)/.installed
