PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CONSTRAINTS ?= constraints.txt
RTWARN_REFERENCE_DATA ?= ../shared/data
export RTWARN_REFERENCE_DATA
RECORDS := $(RTWARN_REFERENCE_DATA)/records

.PHONY: demo test test-oldest lint docs validate benchmarks default-model

demo: $(VENV)/.run
	$(BIN)/rtwarn demo $(ARGS)

# More workers than two cores can run, because many tests wait on the clock. Each file stays with one
# worker, which makes its fixtures once. tests/conftest.py gives the order.
# ARGS='-m ""' takes in the long runs over the whole archive too, as .ci/run does.
test: $(VENV)/.test
	$(BIN)/python -m compileall -q rtwarn hazard support
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder \
		-m "not whole_archive" $(ARGS)

test-oldest: build/oldest.txt
	$(MAKE) test VENV=.venv-oldest CONSTRAINTS=$<

build/oldest.txt: pyproject.toml
	mkdir -p build
	sed -nE 's/^ +"([a-z0-9-]+)>=([0-9.]+).*/\1==\2/p' $< > $@

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.run
	$(BIN)/python -m support.command_reference

validate: $(VENV)/.run
	$(BIN)/python -m benchmarks.validation $(ARGS)

benchmarks: $(VENV)/.test
	$(BIN)/python -m benchmarks $(ARGS)

FITTED := afad-* cwa-* cwb-* esm-misc geonet-* jma-csv kik-* knet-* mseed-20* mseed-hawaii-* \
	mseed-single-events openeew-mexico
# The FKSH11 files are in g and have no metadata; --gain touches no other set.
default-model: $(VENV)/.run
	$(BIN)/rtwarn fit --default --gain 980.665 --out models/default.json \
		--catalogue $(RECORDS)/network-earthquakes.csv $(addprefix $(RECORDS)/,$(FITTED))

$(BIN)/python:
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'rtwarn needs Python 3.11 or later')"
	$(PYTHON) -m venv $(VENV)

# Over a plain `pip install .`, pip leaves its compiled kernels behind, in folders that hide the checkout.
$(VENV)/.run: EXTRAS :=
$(VENV)/.test: EXTRAS := [test]
$(VENV)/.lint: EXTRAS := [test,lint]
$(VENV)/.run $(VENV)/.test $(VENV)/.lint: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint $(CONSTRAINTS) --editable ".$(EXTRAS)"
	rm -rf $(VENV)/lib/python*/site-packages/rtwarn $(VENV)/lib/python*/site-packages/hazard
	touch $@
