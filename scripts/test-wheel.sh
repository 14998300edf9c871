#!/usr/bin/env bash
# Installs haggle with pip into a new environment, and uses the command and the package outside the checkout.
# Usage: test-wheel.sh WHEEL|CHECKOUT|git+URL
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
away=$(mktemp -d)
trap 'rm -rf "$away"' EXIT

python3 -m venv "$away/venv"
"$away/venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile "$1" pulp
cp "$checkout"/examples/{bakeries,receding_horizon}.py "$away"
cd "$away"
unset HAGGLE_BINARY PYTHONPATH

# The environment is not activated, so the package must find its command without the PATH.
ls -d venv/lib/*/site-packages/{haggle/py.typed,haggle_milp-*.dist-info}
venv/bin/python bakeries.py | grep 'profit of 109'
venv/bin/python receding_horizon.py --haggle venv/bin/haggle --hours 2
echo "$1 installs and works."
