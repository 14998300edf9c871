#!/usr/bin/env bash
# Runs every linter, and fails if any did. Usage: lint.sh PYTHON, an interpreter that has ruff and mypy.
set -uo pipefail
cd "$(dirname "$0")/.." || exit
python=$1
cargo=${CARGO:-cargo}
status=0

lint() {
    echo "$*"
    "$@" || status=1
}

lint "$cargo" fmt --all --check
lint "$cargo" clippy --release --locked --all-targets -- -D warnings
# The fuzz targets are a workspace of their own. Without their default feature, libFuzzer is not compiled.
lint "$cargo" fmt --manifest-path fuzz/Cargo.toml --check
lint "$cargo" clippy --manifest-path fuzz/Cargo.toml --no-default-features --all-targets -- -D warnings
lint "$python" scripts/import_circles.py
lint "$python" -m ruff check .
lint "$python" -m ruff format --check .

# Folder by folder, since scripts import their neighbours and may share a name with others elsewhere.
for folder in $(git ls-files '*.py' | grep -v '\(^\|/\)tests/' | xargs -n 1 dirname | sort -u); do
    lint "$python" -m mypy "$folder"/*.py
done
exit $status
