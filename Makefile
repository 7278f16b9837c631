# Each target first makes .venv and installs what it needs there.
# make run PARAMS=params/paper.yaml ARGS="--only 05"    make test ARGS="-m 'not slow'"
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lab lint

run: .venv/.installed-run
	$(BIN)/rdex run $(PARAMS) $(ARGS)

test: .venv/.installed-tests
	$(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

lab: .venv/.installed-lab
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter lab notebooks/00_start_here.ipynb $(ARGS)

lint: .venv/.installed-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".$(if $(filter-out run,$*),[$*])"
	@touch $@
