# Everything uses the release profile and one target folder, so that HiGHS is compiled once.
CARGO ?= cargo
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
HAGGLE := $(TARGET)/release/haggle
VENV := $(TARGET)/venv
PYTHON := $(VENV)/bin/python
CLUSTER_TOOLS := $(TARGET)/cluster-tools/linked
# These run again under other versions of the modelling tools.
READER_TESTS := python/tests/test_tools.py python/tests/test_readers.py python/tests/test_quadratic.py

.PHONY: build demo test test-rust test-python lint public-api wheel test-wheel dist test-install bench up result down
.PHONY: build-tools test-tools wheel-tools

build: build-tools
	$(CARGO) build --release --locked

demo: build
	"$(HAGGLE)" solve examples/fleet.lp --processes --gap 0.01 --report "$(TARGET)/fleet.html"
	@echo; echo "The report is in $(TARGET)/fleet.html"

test: test-rust test-python

test-rust: build-tools test-tools
	PATH="$(CLUSTER_TOOLS):$$PATH" HAGGLE_TEST_PYTHON="$(PYTHON)" $(CARGO) test --release --locked --no-fail-fast

test-python: build test-tools
	HAGGLE_BINARY="$(HAGGLE)" "$(PYTHON)" -m pytest --quiet
	for end in oldest prerelease; do \
	    HAGGLE_BINARY="$(HAGGLE)" PYTHONPATH="$(VENV)/$$end" "$(PYTHON)" -m pytest --quiet $(READER_TESTS) || exit; \
	done

lint: build-tools test-tools
	CARGO="$(CARGO)" scripts/lint.sh "$(PYTHON)"

# With API=--list, it first lists the new items.
public-api: build
	CARGO="$(CARGO)" python3 scripts/public_api.py $(API)

wheel: wheel-tools
	rm -f dist/haggle*.whl
	"$(TARGET)/maturin-venv/bin/maturin" build --out dist

test-wheel: wheel test-tools
	scripts/test-wheel.sh dist/haggle_milp-*.whl

dist: build wheel
	scripts/dist.sh "$(HAGGLE)" dist

# Every way to install, each tried outside the checkout.
test-install: dist
	CARGO="$(CARGO)" CARGO_TARGET_DIR="$(TARGET)" scripts/test-install.sh dist

# For example: make bench BENCH='drawn --seeds 101 130'
bench: build
	CARGO="$(CARGO)" CARGO_TARGET_DIR="$(TARGET)" benches/run.sh $(BENCH)

# The example network under Docker Compose.
up: build
up result down:
	HAGGLE="$(HAGGLE)" deploy/example.sh $@

build-tools:
	@scripts/install-tools.sh build

# After the build tools, since two package managers cannot run at once.
test-tools: build-tools
	@scripts/install-tools.sh test "$(VENV)"

wheel-tools: build-tools
	@scripts/install-tools.sh wheel "$(TARGET)/maturin-venv"
