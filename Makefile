PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
# The tests already run one process per core, so further threads would only compete.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
INSTALL := $(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable
# pip would use one core, and also compile the tests that the libraries ship. As with pip, a file
# that does not compile is no error.
COMPILE_LIBRARIES := -$(BIN)/python -W ignore -m compileall -qq -j 0 -x /tests/ .venv/lib

# Compiles once what each process of the tests would compile for itself.
define COMPILE_HHTCORE
$(BIN)/python -m compileall -q hhtcore
$(ONE_THREAD) $(BIN)/python -W error -m tests.kernels
endef

.PHONY: run test test-quick lint bench test-wheel test-lowest test-slurm recordings docs tables pictures

# The default study: simulated, offline.
run: .venv/.run
	$(BIN)/hht run --cores $(CORES)

test: .venv/.dev
	$(COMPILE_HHTCORE)
	$(ONE_THREAD) $(BIN)/pytest --numprocesses auto --maxprocesses 8 --dist loadfile

# All but the tests that start Snakemake.
test-quick: .venv/.dev
	$(COMPILE_HHTCORE)
	$(ONE_THREAD) $(BIN)/pytest --numprocesses auto --maxprocesses 8 --dist loadfile --ignore tests/workflow

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# Downloads the real recordings of the tests and benchmarks: 180 MB.
recordings: .venv/.dev
	$(BIN)/python -m tests.downloads resources/shared

bench: .venv/.dev
	$(BIN)/python -m benchmarks $(ONLY)

# Installs the wheel, and the last commit by its git URL, outside the checkout.
test-wheel: .venv/.dev
	bash tests/wheel/run.sh

# Runs the tests with the oldest versions that pyproject.toml allows.
test-lowest: .venv/.dev
	bash tests/lowest/run.sh

# Needs root and Slurm: see docs/cluster.md.
test-slurm: .venv/.dev
	PATH="$(CURDIR)/$(BIN):$$PATH" bash tests/slurm/run.sh

# Builds the manual as a site. A broken link or docstring is an error.
docs: .venv/.dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/site

# Rewrites the generated tables of the manual.
tables: .venv/.dev
	$(BIN)/python -m tests.docs.reference

# Redraws every picture of the manual. Needs the recordings and Chromium.
pictures: .venv/.dev
	$(BIN)/python -m tests.docs.pictures

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[cluster,formats]"
	$(COMPILE_LIBRARIES)
	touch $@

.venv/.dev: .venv/.run
	$(INSTALL) ".[cluster,formats,dev,peers]"
	$(COMPILE_LIBRARIES)
	touch $@
