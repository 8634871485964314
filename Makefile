# Each target sets up what it needs in .venv. Choose the interpreter with PYTHON=python3.13.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# treams-rs needs Python 3.12 or later.
BENCH_PYTHON ?= $(shell for p in $(PYTHON) python3.12 python3.13 \
	"$${PYENV_ROOT:-$$HOME/.pyenv}"/versions/3.1[2-9]*/bin/python; do \
	"$$p" -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null && echo "$$p" && break; done)
# smuthi needs Python 3.10, and a C compiler.
SMUTHI_BASE ?= $(shell for p in python3.10 "$${PYENV_ROOT:-$$HOME/.pyenv}"/versions/3.10*/bin/python; do \
	"$$p" -c '' 2>/dev/null && echo "$$p" && break; done)
PYTEST := -m pytest -n auto --maxprocesses 8 --dist worksteal
HAS_GPU := $(shell nvidia-smi -L >/dev/null 2>&1 && echo yes)
COMMA := ,
BENCH_EXTRAS := bench$(if $(HAS_GPU),$(COMMA)cuda)

.PHONY: demo test quick shapes examples lowest lint docs figures validation package bench gpu ci-setup

demo: $(VENV)/.demo
	$(BIN)/python examples/demo.py

test: $(VENV)/.test
	$(BIN)/python $(PYTEST) -m "not long$(if $(WITHOUT), and not $(WITHOUT))"

quick: $(VENV)/.test
	$(BIN)/python $(PYTEST) -m "not slow"

# Tests that reach most of the package quickly, with every annotation checked at run time.
shapes: $(VENV)/.test
	JAXTREAMS_CHECK_SHAPES=1 $(BIN)/python $(PYTEST) -m shapes

examples: $(VENV)/.test
	$(BIN)/python $(PYTEST) -m long

# The tests with the oldest dependencies that pyproject.toml allows; needs Python 3.11.
lowest:
	$(PYTHON) -m venv $(VENV)-lowest
	$(VENV)-lowest/bin/pip install -q uv
	$(VENV)-lowest/bin/uv pip install -q --python $(VENV)-lowest --resolution lowest-direct -e ".[test]"
	$(VENV)-lowest/bin/python $(PYTEST)

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/pyright --pythonpath $(BIN)/python

docs: $(VENV)/.docs
	PYTHONPATH=.ci $(BIN)/zensical build --strict -f .mkdocs.yml

# All examples at full size, into docs/figures. TMATRIX is the file for metasurface_from_file.py.
figures: $(VENV)/.test
	cd docs && for script in $(filter-out %common.py %from_file.py,$(wildcard examples/*.py)); do \
		$(abspath $(BIN))/python ../$$script || exit; done
	$(if $(TMATRIX),cd docs && $(abspath $(BIN))/python ../examples/metasurface_from_file.py $(abspath $(TMATRIX)))

validation: $(VENV)/.test
	$(BIN)/python benchmarks/validation.py

# FORMS="wheel sdist git" checks all three ways to install.
package: $(VENV)/.lint
	$(BIN)/python .ci/check_package.py $(or $(FORMS),wheel)

bench: $(VENV)-bench/.installed $(VENV)-smuthi/.installed
	cd benchmarks && for script in first_answers costs run plain startup processes busy growth cloud \
		lens scenes patterns; do \
		SMUTHI_PYTHON=$(abspath $(VENV))-smuthi/bin/python \
		$(abspath $(VENV))-bench/bin/python $$script.py || exit; done

# Needs only the runtime dependencies. Without a GPU it checks small batches on the CPU.
gpu: $(VENV)/.gpu
	$(BIN)/python benchmarks/gpu.py

$(VENV)/.gpu: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".$(if $(HAS_GPU),[cuda])"
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[design,plot]"
	touch $@

# One installation, so that the checks can then run side by side.
ci-setup: | $(BIN)/python
	$(BIN)/pip install -q -e ".[test,lint,docs]"
	touch $(VENV)/.test $(VENV)/.lint $(VENV)/.docs

$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[$*]"
	touch $@

$(VENV)-bench/.installed: pyproject.toml
	@test -n "$(BENCH_PYTHON)" || { echo "make bench needs Python 3.12: set BENCH_PYTHON"; exit 1; }
	$(BENCH_PYTHON) -m venv $(VENV)-bench
	$(VENV)-bench/bin/pip install -q -e ".[$(BENCH_EXTRAS)]"
	touch $@

# Without Python 3.10, the benchmark runs without smuthi and says so.
$(VENV)-smuthi/.installed:
	$(if $(SMUTHI_BASE),$(SMUTHI_BASE) -m venv $(@D) && $(@D)/bin/pip install -q smuthi==2.2.4 && touch $@,@echo "smuthi needs Python 3.10: set SMUTHI_BASE")
