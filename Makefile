# Every target sets up its own virtual environment.
PYTHON ?= python3
BIN := .venv/bin
# Brian2 pins numpy, so the peers live apart and the other tests meet the newest numpy.
PEERS := .venv-peers/bin
PYTEST := -m pytest -q -n auto --maxprocesses 4 --dist loadgroup
SKY130 := build/sky130/sky130-0.15.3-py3-none-any.whl
export OMP_NUM_THREADS ?= 1
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test lint conformance system peers docs speed papers spice spice-short clean

demo: .venv/ready
	$(BIN)/python examples/demo.py demo.png

test: .venv/ready
	$(BIN)/python $(PYTEST) -m "not (conformance or system or peers)"

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

conformance: .venv/ready
	$(BIN)/python $(PYTEST) -m conformance

system: .venv/ready
	$(BIN)/python $(PYTEST) -m "system and not peers"

peers: .venv-peers/ready
	$(PEERS)/python $(PYTEST) -m peers

docs: .venv/ready
	$(BIN)/sphinx-build -q -W --keep-going -b html docs build/docs

speed: .venv-peers/ready
	status=0; $(PEERS)/python benchmarks/speed.py || status=1; \
		$(PEERS)/python benchmarks/scaling.py || status=1; exit $$status

papers: .venv/ready
	status=0; for paper in bill2010 spikey_measurements neftci2011 neftci2013 vogelstein2007; do \
		$(BIN)/python benchmarks/papers/$$paper.py || status=1; done; exit $$status

spice: .venv/ready $(SKY130)
	$(BIN)/python benchmarks/spice.py

spice-short: .venv/ready $(SKY130)
	$(BIN)/python benchmarks/spice.py --short

$(SKY130): | .venv/ready
	$(BIN)/python -m pip download --quiet --disable-pip-version-check --no-deps --only-binary :all: \
		--dest $(@D) sky130==0.15.3

.venv/ready: EXTRAS := test,lint,docs,plot,dask
.venv-peers/ready: EXTRAS := test,peers
%/ready: setup.cfg setup.py
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --disable-pip-version-check --editable ".[$(EXTRAS)]"
	touch $@

clean:
	rm -rf .venv .venv-peers build dist *.egg-info demo.png
