PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
export PATH := $(abspath $(BIN)):$(PATH)
export HAWKES_INHIB_DATA ?= $(CURDIR)/data

ifeq ($(filter-out 0,$(QUICK)),)
OUT := figures
BUILD := build/full
else
OUT := build/quick/figures
BUILD := build/quick
SIZE := --size quick
endif

LAUNCH := $(BIN)/python -m hawkes_inhib.studies.launch
NAMES := $(basename $(notdir $(sort $(wildcard notebooks/*.py))))
EXECUTED := $(NAMES:%=$(BUILD)/%.ipynb)
# The longest start first, so that no core waits at the end. 11 reuses fits that 08 has cached.
LONGEST := $(foreach number,08 07 11 13 06 10 12 04 03,$(filter $(BUILD)/$(number)_%,$(EXECUTED)))
SOURCES := $(shell find hawkes_inhib -name '*.py') $(wildcard data/paper/*) \
  $(wildcard data/*.csv) notebooks/sizes.toml
# A notebook that could not download the file $(1) is out of date whenever that file might be had:
# always when online, and otherwise once it is on disk. The notebook's .d file calls this.
OFFLINE := $(filter-out 0,$(HAWKES_INHIB_OFFLINE))
RETRY = $(if $(OFFLINE),$(shell test -e "$(HAWKES_INHIB_DATA)/$(1)" && echo FORCE),FORCE)

# Packages that only a comparison needs. Where one cannot be installed, its rows and tests are skipped.
optional = for names in $(1); do \
  $(BIN)/python -m pip install --quiet --prefer-binary --constraint requirements.txt $$names \
    >/dev/null 2>&1 || echo "Could not install $$names. What needs it will be skipped."; \
  done

.PHONY: figures executed check seeds seeded test run lab bench html paper pins clean FORCE

# Most notebooks and tests leave a core idle much of the time, so JOBS of them run at once.
JOBS ?= 2
# Each notebook gets its share of the cores. Spare threads would only queue for the interpreter.
CORES = $(shell $(BIN)/python -c 'import joblib; print(joblib.cpu_count())')
THREADS ?= $(shell expr \( $(CORES) + $(JOBS) - 1 \) / $(JOBS))
ifeq ($(filter executed seeded,$(MAKECMDGOALS)),)
.NOTPARALLEL:
endif

figures: $(VENV)/installed
	@$(MAKE) --no-print-directory --jobs $(JOBS) executed
ifeq ($(OUT),figures)
	$(BIN)/python paper/publish.py $(EXECUTED)
	$(BIN)/python paper/gallery.py
endif

executed: $(LONGEST) $(EXECUTED)

# This notebook is for your own data, so its example stays out of figures/.
$(BUILD)/09_your_data.ipynb: override OUT := $(BUILD)/your_data
# The audit is the longest, and works in separate processes, which do not queue.
$(BUILD)/07_neurons_audit.ipynb: THREADS = $(CORES)
$(BUILD)/%.ipynb: notebooks/%.py $(SOURCES) $(VENV)/installed
	LOKY_MAX_CPU_COUNT=$(THREADS) $(LAUNCH) $* output=$(OUT) $(SIZE) --to $@

-include $(EXECUTED:.ipynb=.d)

# Run every notebook again from nothing, away from figures/, and compare.
check: $(VENV)/installed
	@test -d $(OUT) || { echo "There is nothing in $(OUT) to compare with."; exit 1; }
	rm -rf $(BUILD)/check
	HAWKES_INHIB_CACHE="$(CURDIR)/$(BUILD)/check/cache" $(MAKE) --no-print-directory --jobs $(JOBS) \
	  executed BUILD=$(BUILD)/check OUT=$(BUILD)/check/figures
	$(BIN)/python paper/check.py $(OUT) $(BUILD)/check/figures

# The three studies on simulated data, each on ten seeds, and a count of their verdicts.
SEEDS ?= 0 1 2 3 4 5 6 7 8 9
SEEDED := $(foreach name,04_ten_dimensions 03_two_dimensions 05_misspecification,\
  $(SEEDS:%=build/seeds/%/$(name).ipynb))

seeds: $(VENV)/installed
	@$(MAKE) --no-print-directory --jobs $(JOBS) seeded
	$(BIN)/python paper/seeds.py $(SEEDS:%=build/seeds/%)

seeded: $(SEEDED)

$(SEEDED): $(SOURCES) $(wildcard notebooks/0[345]_*.py) $(VENV)/installed
	LOKY_MAX_CPU_COUNT=$(THREADS) $(LAUNCH) $(basename $(@F)) seed=$(notdir $(@D)) output=$(@D) \
	  $(if $(findstring 04_,$(@F)),side_studies=False)

test: $(VENV)/installed html
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	rm -rf build/test
	printf '%s\n' $(NAMES) | xargs -P 4 -I NAME \
	  $(LAUNCH) NAME output=out --size test --prepare-only --to build/test/NAME.ipynb
	HAWKES_INHIB_CACHE="$(CURDIR)/build/test/cache" HAWKES_INHIB_OFFLINE=1 \
	  $(BIN)/python -m pytest -q -rs -n $(JOBS) --dist loadfile \
	  tests build/test --nbval-lax --nbval-current-env

run: $(VENV)/installed
	$(LAUNCH) '$(NOTEBOOK)' $(PARAMS) $(SIZE)

lab: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --constraint requirements.txt jupyterlab
	$(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks/00_method.ipynb $(PARAMS)

bench: $(VENV)/installed
	@$(call optional,hawkes-rs intensify nemos)
	$(BIN)/python benchmarks/peers.py
	$(BIN)/python benchmarks/releases.py
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/recordings.py
	-$(LAUNCH) 13 with_nemos=True output=build/bench && cp build/bench/benchmark_*.csv figures/

# The manual shows the committed notebooks, and runs none. Any warning is an error.
html: $(VENV)/installed
	rm -rf $(BUILD)/html $(BUILD)/doctrees
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs \
	  --doctree-dir $(BUILD)/doctrees . $(BUILD)/html
	@echo "Open $(BUILD)/html/index.html"

paper: $(VENV)/installed
	@command -v latexmk >/dev/null && kpsewhich booktabs.sty lmodern.sty >/dev/null || { \
	  echo "make paper needs LaTeX. On Debian or Ubuntu:"; \
	  echo "  apt-get install --no-install-recommends latexmk texlive-latex-recommended lmodern"; \
	  exit 1; }
	$(BIN)/python paper/results.py
	cd paper && latexmk -pdf -quiet -halt-on-error -outdir=../build/paper report.tex
	cp build/paper/report.pdf paper/report.pdf

# numba comes first, and only as a wheel: to build its llvmlite, pip would need a matching LLVM.
$(VENV)/installed: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 16) and "Python 3.11 to 3.15 is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	@$(BIN)/python -m pip install --quiet --constraint requirements.txt --only-binary numba,llvmlite numba || { \
	  echo "Could not install numba from a wheel. Either pip cannot reach its index, or there is no wheel"; \
	  echo "for this Python and platform: see Limits in README.md. To try another Python, delete $(VENV)."; \
	  exit 1; }
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable '.[notebooks,docs,test,nwb,matlab,parquet,dask]'
	@$(call optional,'tick numpydoc six' elephant spikeinterface)
	touch $@

# Needs uv.
pins:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
	  --no-header --no-annotate --quiet --output-file requirements.txt

clean:
	rm -rf build
