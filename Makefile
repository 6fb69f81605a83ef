PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint types format docs benchmarks

demo: .venv/installed
	$(BIN)/beatsift demo

test: lint types
	$(BIN)/pytest -q -n 2

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo

# mypy does not follow the package-dir mapping, so it sees the checkout through a link named beatsift.
types: .venv/installed-test
	@links=$$(mktemp -d) && ln -s "$(CURDIR)" "$$links/beatsift" && cd "$$links" && \
	MYPYPATH="$$links" "$(CURDIR)/$(BIN)/mypy" --strict --config-file "$(CURDIR)/pyproject.toml" \
		--cache-dir "$(CURDIR)/.mypy_cache" -p beatsift.engine -p beatsift.devices -p beatsift.tui; \
	status=$$?; rm -r "$$links"; exit $$status

format: .venv/installed-test
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

docs: .venv/installed
	$(BIN)/beatsift settings --markdown > docs/settings.md

benchmarks: .venv/installed-test .venv/installed-benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
