#!/usr/bin/env bash
# Installs what the benchmark needs, saying so, and runs it. `run.sh --help` lists its sections and flags.
# The Python environments are kept in HAGGLE_BENCH_TOOLS, by default target/bench.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
target=${CARGO_TARGET_DIR:-$root/target}
tools=${HAGGLE_BENCH_TOOLS:-$target/bench}

# environment NAME PACKAGE...
environment() {
    local venv=$tools/$1
    shift
    [ "$(cat "$venv/packages" 2>/dev/null)" = "$*" ] && return
    echo "Installing $* into $venv" >&2
    python3 -m venv "$venv" && "$venv/bin/python" -m pip install --quiet "$@" >&2 && echo "$*" >"$venv/packages"
}

environment highs highspy psutil
# disropt needs a numpy that exists only up to Python 3.11.
"$root/scripts/install-tools.sh" bench >&2 && environment disropt disropt==0.1.9 'numpy<1.24' ||
    echo "disropt could not be installed, so its figures will be missing." >&2

exec "$tools/highs/bin/python" "$root/benches/bench.py" \
    --haggle "$target/release/haggle" --disropt-python "$tools/disropt/bin/python" "$@"
