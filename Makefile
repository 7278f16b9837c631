# Each target first makes .venv and installs what it needs there.
# make run PARAMS=params/paper.yaml ARGS="--only 05"    make test ARGS="-m 'not slow'"
PYTHON ?= python3
MAMBA ?= micromamba
BIN := .venv/bin
PIP := bin/python -m pip install --quiet --disable-pip-version-check
INSTALL ?= .venv/$(PIP) --no-compile

# Nothing is byte-compiled when it is installed, as most of it is never imported. So Python must keep what it compiles.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lab lint links lowest conda

run: .venv/.installed-peers
	$(BIN)/rdex run $(PARAMS) $(ARGS)

# The two workers fill two cores, so threads of BLAS would only spin.
test: .venv/.installed-tests
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

lab: .venv/.installed-lab
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter lab notebooks/00_start_here.ipynb $(ARGS)

lint: .venv/.installed-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Write the repository's address, from pyproject.toml, into every notebook.
links:
	$(PYTHON) tools/links.py

# The quick tests, with each dependency at the lowest version that pyproject.toml allows. Use Python 3.11.
lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	grep -oE '"[a-z0-9-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' > .venv-lowest/floors.txt
	.venv-lowest/$(PIP) --no-compile -c .venv-lowest/floors.txt -e ".[lab,tests]"
	.venv-lowest/bin/python -m pytest -m "not slow" $(ARGS)

# environment.yml solves, and the README's first example runs in it.
conda:
	$(MAMBA) create --yes --quiet --prefix "$(CURDIR)/.venv-conda" --file environment.yml
	$(MAMBA) run --prefix "$(CURDIR)/.venv-conda" python -I tools/example.py

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(INSTALL) -e ".[peers,tuning,$*]"
	@touch $@
