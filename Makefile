# Every target sets up what it needs. Without uv on the PATH, a private copy goes into .tools/.
UV := $(or $(shell command -v uv),.tools/bin/uv)
RUN := $(UV) run --frozen --all-extras

.PHONY: demo test kernel lint format screenshot

demo: $(UV)
	$(UV) run --frozen --no-dev sedlink demo $(ARGS)

test: kernel
	$(RUN) pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

kernel: $(UV)
	$(RUN) python -m tests.support.kernel

lint: $(UV)
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) lint-imports

format: $(UV)
	$(RUN) ruff check --fix-only .
	$(RUN) ruff format .

screenshot: $(UV)
	$(RUN) python -m docs.screenshot

# Debian's python3 may lack pip and venv, so uv's own installer is the last resort.
.tools/bin/uv:
	python3 -m pip install --quiet --target .tools uv \
	  || (python3 -m venv .tools && .tools/bin/pip install --quiet uv) \
	  || (curl -LsSf https://astral.sh/uv/install.sh | env UV_UNMANAGED_INSTALL=.tools/bin sh)
	test -x $@
