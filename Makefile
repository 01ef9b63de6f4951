# Each target makes its own virtual environment, with an editable install and a kept build folder.
# So an edit under src/ needs no build, and one of the C++ compiles only what it touches.
PYTHON ?= python3
COMPILED := pyproject.toml CMakeLists.txt $(shell find cpp python -type f ! -path 'cpp/tests/*')
PIP := -m pip install --quiet --disable-pip-version-check

.PHONY: develop demo test fuzz bench figures docs lint
.SECONDARY:

develop: .venv-test/installed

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
	.venv-docs/bin/python docs/reference.py
	.venv-docs/bin/mkdocs build

lint: .venv-dev/installed
	PATH="$(CURDIR)/.venv-dev/bin:$$PATH" .ci/lint

.venv-docs/installed: docs/requirements.txt
	$(PYTHON) -m venv .venv-docs
	.venv-docs/bin/python $(PIP) -r $<
	touch $@

.venv-%/tools: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python $(PIP) 'scikit-build-core>=1.0' 'pybind11>=3.0' 'cmeel-eigen>=3.4,<4' cmake ninja
	touch $@

.venv-%/installed: .venv-%/tools $(COMPILED)
	PATH="$(CURDIR)/.venv-$*/bin:$$PATH" python $(PIP) --no-build-isolation --config-settings build-dir=.venv-$*/build \
		-e '.$(if $(filter demo,$*),,[$*])'
	touch $@
