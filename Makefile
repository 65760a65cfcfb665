# Every target sets up what it needs. Without uv on the PATH, a private copy goes into .tools/.
UV := $(or $(shell command -v uv),.tools/bin/uv)
RUN := $(UV) run --frozen --all-extras
LOWEST := .tools/lowest
# Tests that start no service and run no long simulation.
QUICK := tests/model tests/exact $(patsubst %,tests/codes/test_%.py,digests ends links transmit late_feedback dense_model)

# The last Numba for Intel Macs has no wheels for later Pythons.
ifeq ($(shell uname -sm),Darwin x86_64)
export UV_PYTHON ?= >=3.11,<3.14
endif

.PHONY: demo check test soak lowest kernel lint format docs screenshot

demo: $(UV)
	$(UV) run --frozen --no-dev sedlink demo $(ARGS)

check: lint kernel
	$(RUN) pytest -n 2 $(QUICK) $(ARGS)

test: kernel
	$(RUN) pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

soak: kernel
	$(RUN) python -m tests.soak $(ARGS)

lowest: $(UV)
	$(UV) venv --quiet --clear --python 3.11 $(LOWEST)
	$(UV) pip install --quiet --python $(LOWEST) --resolution lowest-direct \
	  --requirements pyproject.toml --all-extras
	$(UV) pip install --quiet --python $(LOWEST) --editable . pytest pytest-asyncio pytest-timeout
	$(LOWEST)/bin/pytest tests/install/lowest.py $(ARGS)

kernel: $(UV)
	$(RUN) python -m sedlink.codes.warmup

lint: $(UV)
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) lint-imports

format: $(UV)
	$(RUN) ruff check --fix-only .
	$(RUN) ruff format .

docs: $(UV)
	$(RUN) --group docs python -m docs.build

screenshot: $(UV)
	$(RUN) python -m docs.screenshot

# Debian's python3 may lack pip and venv, so uv's own installer is the last resort.
.tools/bin/uv:
	python3 -m pip install --quiet --target .tools uv \
	  || (python3 -m venv .tools && .tools/bin/pip install --quiet uv) \
	  || (curl -LsSf https://astral.sh/uv/install.sh | env UV_UNMANAGED_INSTALL=.tools/bin sh)
	test -x $@
