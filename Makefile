# Each target makes its own virtual environment, and rebuilds the package when a source changes.
PYTHON ?= python3
SOURCES := pyproject.toml CMakeLists.txt \
	$(shell find cpp python src -type f ! -path 'cpp/tests/*' ! -name '*.pyc' ! -name '*.so')

.PHONY: demo test fuzz bench figures docs lint
.SECONDARY:

demo: .venv-demo/installed
	.venv-demo/bin/python examples/demo.py

test: .venv-test/installed
	OPENBLAS_NUM_THREADS=1 .venv-test/bin/python -m pytest -n 2

fuzz: .venv-test/installed
	OPENBLAS_NUM_THREADS=1 SUBGRAD_FUZZ_EXAMPLES=5000 SUBGRAD_SLOW_TESTS=1 \
		.venv-test/bin/python -m pytest -n 2 -k 'test_fuzz or slow'

bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks.run_all

figures: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks.report

docs: .venv-docs/installed
	PATH="$(CURDIR)/.venv-docs/bin:$$PATH" mkdocs build

lint: .venv-dev/installed
	PATH="$(CURDIR)/.venv-dev/bin:$$PATH" .ci/lint

.venv-docs/installed: docs/requirements.txt
	$(PYTHON) -m venv .venv-docs
	.venv-docs/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	touch $@

.venv-%/installed: $(SOURCES)
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet --disable-pip-version-check '.$(if $(filter demo,$*),,[$*])'
	touch $@
