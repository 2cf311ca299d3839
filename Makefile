# Each target sets up .venv with the extras it needs. PYTHON must be 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
LAB_SETTINGS := $(VENV)/etc/jupyter/labconfig/default_setting_overrides.json
INSTALL ?= $(BIN)/python -m pip install --quiet

COURSE ?= course

.PHONY: book pdf test test-installs lab assignments grade lint benchmarks clean

book: $(VENV)/.book  ## Execute the chapters and render them to _build/html
	$(BIN)/jupyter-book build . -W --keep-going --all $(BOOK_OPTIONS)

pdf: book $(VENV)/.pdf  ## Print the book to _build/html/simeqlib.pdf; needs Chromium or Chrome
	$(BIN)/python book/_ext/simeq_pdf.py _build/html

test: $(VENV)/.dev  ## Run the library's tests and every chapter
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

test-installs: $(VENV)/.dev  ## Install as Binder does and as a download does, and use each
	SIMEQLIB_TEST_INSTALLS=1 SIMEQLIB_REQUIRE_BROWSER=1 $(BIN)/pytest tests/book -k _installs_

lab: $(VENV)/.lab  ## Open the chapters as notebooks
	mkdir -p "$(dir $(LAB_SETTINGS))" && cp book/lab-settings.json "$(LAB_SETTINGS)"
	$(BIN)/jupytext-config --settings-file "$(LAB_SETTINGS)" set-default-viewer myst markdown
	$(BIN)/jupyter lab book/01-simultaneity.md $(LAB_OPTIONS)

assignments: $(VENV)/.course  ## Make an nbgrader course in COURSE, with the cohort's SEED
	$(BIN)/python assignments/build.py "$(COURSE)" $(if $(SEED),--seed "$(SEED)")

grade: $(VENV)/.course  ## Grade the zip or folder SUBMISSIONS; this runs students' code
	$(BIN)/python assignments/grade.py "$(COURSE)" $(if $(SUBMISSIONS),--submissions "$(SUBMISSIONS)") \
		$(if $(ROSTER),--roster "$(ROSTER)") $(if $(ACCEPT),--accept "$(ACCEPT)") \
		$(if $(DUE),--due "$(DUE)") $(if $(WORKERS),--workers "$(WORKERS)")

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	DENO_NO_UPDATE_CHECK=1 $(BIN)/deno lint
	DENO_NO_UPDATE_CHECK=1 $(BIN)/deno fmt --check

benchmarks: $(VENV)/.dev  ## Measure speed and memory against peers
	for script in benchmarks/[a-z]*.py; do python $$script || exit 1; done

clean:
	rm -rf _build

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.dev: pyproject.toml | $(VENV)/pyvenv.cfg
	$(INSTALL) -e '.[dev]'
	touch $@ $(VENV)/.book $(VENV)/.pdf $(VENV)/.lab $(VENV)/.course

$(VENV)/.book $(VENV)/.pdf $(VENV)/.lab $(VENV)/.course: $(VENV)/.%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(INSTALL) -e '.[$*]'
	touch $@
