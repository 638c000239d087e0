PYTHON ?= python3
PYTHON313 ?= python3.13
BIN := .venv/bin

.PHONY: bench test docs reference browser lint speed recipes compat compat-trainers compat-oldest compat-py313

bench: .venv/.base
	$(BIN)/smallcell bench --scenario urban --policies classical,regret,regret-trained,timers:none,ppo:none --seeds 5 --brief

# Many tests start Python anew, which is faster if it may keep its bytecode.
test: .venv/.dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 2

docs: .venv/.docs
	$(BIN)/python tools/build_site.py

# The pages of settings, API and commands, from the code's own text.
reference: .venv/.dev
	$(BIN)/python tools/write_reference.py

# The HTML pages and the manual's site, in the Chromium on PATH, or else in one that Playwright downloads.
browser: .venv/.browser docs
	command -v chromium || command -v chromium-browser || $(BIN)/playwright install --only-shell chromium
	$(BIN)/pytest tests/browser/test_pages.py

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

speed: .venv/.speed
	$(BIN)/python benchmarks/against_release.py
	$(BIN)/python benchmarks/speed.py
	OMP_NUM_THREADS=1 $(BIN)/python benchmarks/against_crrm.py

recipes: .venv-recipes/.ready
	OMP_NUM_THREADS=1 .venv-recipes/bin/pytest -s tests/trainers/test_learning.py

compat: compat-trainers compat-oldest compat-py313

# RLlib draws actions in the order of a set of agent names, which the hash seed fixes.
compat-trainers: .venv-trainers/.ready
	PYTHONHASHSEED=0 .venv-trainers/bin/pytest tests/trainers --ignore tests/trainers/test_learning.py

compat-oldest: .venv-trainers/.ready
	.venv-trainers/bin/pytest tests/env/envs/test_conformance.py

compat-py313: .venv-py313/.ready
	.venv-py313/bin/pytest tests/env/envs/test_conformance.py tests/env/envs/test_registry.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Most modules are never imported, so compiling them all would only delay the first table.
.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile -e .
	touch $@

.venv/.dev .venv/.speed .venv/.browser .venv/.docs: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e ".[$*]"
	touch $@

.venv-trainers/.ready: pyproject.toml tests/trainers/requirements.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet -e . -r tests/trainers/requirements.txt
	touch $@

.venv-recipes/.ready: pyproject.toml examples/recipes/requirements.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet -e . -r examples/recipes/requirements.txt
	touch $@

.venv-py313/.ready: pyproject.toml
	$(PYTHON313) -m venv $(@D)
	$(@D)/bin/pip install --quiet -e . pytest
	touch $@
