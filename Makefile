PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
MODELS ?= 2000
SBML ?= 200
FIELDS ?= 200
MECHANISMS ?= 100
TABLES ?= 1000
FIRST ?= 0
QUICK := $(addprefix tests/,cli dynamics engine/compiler exponents kernels model reduction/test_reduce_model.py scaling \
	spreadsheets studies syntax units)
PYTEST = $(BIN)/pytest --numprocesses auto --maxprocesses 4
PEERS := numba heyoka libroadrunner
requirements = $(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']$(1), sep='\n')"
CYTHON := $(wildcard gos/*/*.pyx gos/_kernels/*.px[di])
KERNEL_SOURCES := $(CYTHON) gos/_kernels/vector.h gos/_kernels/generate.py gos/engine/steppers.py gos/engine/control.py gos/syntax/functions.py

.PHONY: run quick test fuzz lint bench sanitize clean

run: $(VENV)/built $(VENV)/extra-native
	mkdir -p out
	$(BIN)/gos scale projectile
	$(BIN)/gos map projectile --small 2 --axis pi1=1e-4:1e4:1024 --axis pi2=1e-4:1e4:1024 -o out/map.nc --plot out/map.png

test: $(VENV)/built $(VENV)/extra-test
	$(PYTEST)

quick: $(VENV)/built $(VENV)/extra-test
	$(PYTEST) -m "not slow" $(QUICK)

fuzz: $(VENV)/built $(VENV)/extra-test
	PYTHONPATH=tests $(BIN)/python -m generated --models $(MODELS) --sbml $(SBML) --fields $(FIELDS) \
		--mechanisms $(MECHANISMS) --first $(FIRST)
	$(BIN)/python tests/spreadsheets/drawn_tables.py $(TABLES) $(FIRST)

lint: $(VENV)/built $(VENV)/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(CYTHON)
	$(BIN)/mypy

bench: $(VENV)/built $(VENV)/peers
	$(BIN)/pytest bench -q -p no:cacheprovider --benchmark-quiet --benchmark-columns=median

# Builds a copy, so that the checkout's own kernel stays fast.
sanitize: $(VENV)/built $(VENV)/extra-test
	rm -rf build/sanitized
	mkdir -p build/sanitized
	git ls-files | tar -c -T - | tar -x -C build/sanitized
	cd build/sanitized && GOS_BOUNDS_CHECKS=1 CFLAGS="-fsanitize=address,undefined -fno-sanitize-recover=all" \
		$(abspath $(BIN))/python -m pip install --quiet --no-deps --target site . && rm -r gos
	cd build/sanitized && PYTHONPATH=site ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(abspath $(BIN))/python -m pytest tests/kernels tests/engine/compiler tests/engine/native tests/dynamics tests/studies

clean:
	rm -rf $(VENV) build dist out *.egg-info gos/*/*.c gos/*/*.so

$(BIN)/python:
	@echo "Making a virtual environment in $(VENV)."
	@$(PYTHON) -m venv $(VENV)

# The libraries are installed while the kernel compiles.
$(VENV)/built: pyproject.toml setup.py $(KERNEL_SOURCES) | $(BIN)/python
	@$(MAKE) --no-print-directory --jobs=2 $(VENV)/libraries $(VENV)/kernel
	@touch $@

$(VENV)/libraries: pyproject.toml
	@echo "Installing NumPy, SciPy, xarray and the other libraries. This takes about a minute."
	@$(call requirements,['dependencies']) > $@.txt
	@$(PIP) --requirement $@.txt
	@touch $@
	@echo "The libraries are installed."

$(VENV)/kernel: pyproject.toml setup.py $(KERNEL_SOURCES)
	@echo "Compiling the kernel for each instruction set. This takes a minute or two."
	@$(PIP) --no-deps --editable .
	@$(BIN)/python -m compileall -q gos
	@touch $@
	@echo "The kernel is compiled."

# An extra's requirements are installed by name, so that the kernel is not built again for each.
$(VENV)/extra-%: pyproject.toml | $(VENV)/built
	@echo "Installing the [$*] extra."
	@$(call requirements,['optional-dependencies']['$*']) > $@.txt
	@$(PIP) --requirement $@.txt
	@touch $@

# Only wheels, since building a peer takes long and often fails. The benchmarks report a missing one as skipped.
$(VENV)/peers: | $(VENV)/extra-bench
	@for peer in $(PEERS); do \
		echo "Installing $$peer, to compare with."; \
		$(PIP) --only-binary :all: $$peer || echo "$$peer cannot be installed here, and will be skipped."; \
	done
	@touch $@
