PYTHON ?= python3
BIN := .venv/bin
LOWEST := build/lowest
VERSIONS ?= 3.11 3.12 3.13
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check

.PHONY: demo serve test test-lowest test-pythons lint types imports bench clean

demo: .venv/.base
	$(BIN)/lotwise compare example:klapka-1

serve: .venv/.base
	$(BIN)/lotwise serve

# Tests start many processes. Each is spared compiling the source, and NumPy's idle threads.
test: lint types imports
	$(BIN)/python -m compileall -q api benchmarks data formulations reports solvers system
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal

# Each "name>=version" among the dependencies is installed as exactly that version.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
		print('\n'.join(project['dependencies']).replace('>=', '=='))" > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip --quiet --disable-pip-version-check install -c $(LOWEST)/pins.txt --editable ".[dev,dask]"
	$(LOWEST)/bin/pytest -n 2 --dist worksteal

# A pyenv shim is on the PATH even where it does not run, so each candidate is tried.
test-pythons:
	@passed=; failed=; missing=; \
	for version in $(VERSIONS); do \
		found=; \
		for python in python$$version "$$(pyenv root 2>/dev/null)"/versions/$$version.*/bin/python; do \
			if "$$python" -c "" 2>/dev/null; then found=$$python; break; fi; \
		done; \
		if [ -z "$$found" ]; then missing="$$missing $$version"; continue; fi; \
		venv=build/python$$version; \
		if "$$found" -m venv --clear $$venv \
			&& $$venv/bin/python -m pip --quiet --disable-pip-version-check install --editable ".[dev,dask]" \
			&& $$venv/bin/pytest -n 2 --dist worksteal; \
		then passed="$$passed $$version"; else failed="$$failed $$version"; fi; \
	done; \
	echo "Passed:$${passed:- none}. Failed:$${failed:- none}. Not found:$${missing:- none}."; \
	[ -n "$$passed" ] && [ -z "$$failed" ]

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# These two cannot follow the editable folder mapping, so they check an installed copy.
.PHONY: build/typecheck
build/typecheck: .venv/.dev
	rm -rf build/typecheck build/lib
	$(PIP) install --no-deps --target build/typecheck .

imports: build/typecheck
	cd build/typecheck && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache

types: build/typecheck
	cd build/typecheck && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p lotwise

# All tables, or some: make bench TABLES="formulations reading"
bench: .venv/.base
	$(BIN)/python -m lotwise.benchmarks.published build/bench $(TABLES)

clean:
	rm -rf .venv build dist *.egg-info

.venv/.base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(PIP) install --editable .
	touch $@

.venv/.dev: .venv/.base
	$(PIP) install --editable ".[dev,dask]"
	touch $@
