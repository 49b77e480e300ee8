PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test bench kernels

demo: .venv/installed-plot
	$(BIN)/hullframe points datasets/iris.csv --verify --validate

test: kernels
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2

bench: .venv/installed-bench kernels
	$(BIN)/python -m benchmarks

kernels: .venv/installed-dev
	$(BIN)/python -m hullframe.kernels.building

.venv/installed-%: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
