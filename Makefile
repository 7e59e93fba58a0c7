# Every target makes the virtual environment that it needs.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-long test-exhaustive test-lowest lint docs wheel notebooks benchmarks

demo: .venv/.base
	mkdir -p out
	$(BIN)/pesca solve geometries/split_wire.toml --set side=-0.52 --set middle=-0.88 \
		--plot out/split_wire.png -o out/split_wire.vtu

# A test on each core leaves none for the threads of BLAS, which would only wait for each other.
test test-long test-exhaustive test-lowest: export OPENBLAS_NUM_THREADS = 1

test: .venv/.test
	$(BIN)/pytest -q -n auto

# The long checks, the code in the docs, and the notebooks.
test-long: .venv/.dev .venv/.qarray
	$(BIN)/pytest -q -n 2 -m slow

# Further seeds and cases, for which CI has no time.
test-exhaustive: .venv/.dev .venv/.qarray
	$(BIN)/pytest -q -n 2 -m exhaustive

# The quick tests, on the lowest versions that pyproject.toml allows. QCoDeS needs later ones.
test-lowest: .venv/.base
	$(PYTHON) -m venv --clear .venv/lowest
	$(BIN)/python .ci/lowest.py > .venv/lowest/constraints.txt
	.venv/lowest/bin/pip install --quiet --prefer-binary --constraint .venv/lowest/constraints.txt \
		--editable . gdstk hypothesis pytest pytest-xdist vtk
	.venv/lowest/bin/pytest -q -n auto

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.dev
	$(BIN)/sphinx-build -q -W --keep-going -E docs out/manual

wheel: .venv/.base
	sh .ci/check-install $(BIN)/python

notebooks: .venv/.dev
	$(BIN)/python tests/support/notebook_runner.py notebooks/*.ipynb

benchmarks: .venv/.benchmarks test-exhaustive
	$(BIN)/python benchmarks/run.py
	$(BIN)/python benchmarks/surveys.py

.venv/.base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable .
	$(BIN)/python -m compileall -q pesca_fem  # as a plain install does
	sh .ci/gmsh-libraries $(BIN)/python
	touch $@

.venv/.test .venv/.dev .venv/.benchmarks: .venv/.%: .venv/.base
	$(BIN)/pip install --quiet --no-compile --editable ".[$*]"
	touch $@

# qarray pins NumPy to one release, which the other tests should not be held to.
.venv/.qarray: .venv/.base
	$(PYTHON) -m venv .venv/qarray
	.venv/qarray/bin/pip install --quiet --no-compile "qarray>=1.6,<2"
	touch $@
