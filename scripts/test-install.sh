#!/usr/bin/env bash
# Installs haggle from the release archive, the wheel, the clone and git, and has each solve a problem outside the checkout.
# Usage: test-install.sh DIST_FOLDER. The git route sees committed work only.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
dist=$(cd "$1" && pwd)
away=$(mktemp -d)
trap 'rm -rf "$away"' EXIT
cd "$away"

solves() {
    "$1" generate fleet --agents 12 --out fleet
    "$1" solve fleet.mps --processes --gap 0.05 --rounds 200 --quiet --solution fleet.sol --report fleet.html
    "$1" check fleet.mps fleet.sol
    rm fleet.mps fleet.dec fleet.sol fleet.html
}

tar -xzf "$dist"/haggle-*.tar.gz
ls haggle-*/systemd/haggle-agent@.service haggle-*/proto/haggle/v1/agent.proto
solves "$away"/haggle-*/haggle

"$checkout/scripts/test-wheel.sh" "$dist"/haggle_milp-*.whl

# With CARGO_TARGET_DIR set, as make sets it, the dependencies are not compiled again.
"$checkout/scripts/test-wheel.sh" "$checkout"
"$checkout/scripts/test-wheel.sh" "git+file://$checkout"

(cd "$checkout" && "${CARGO:-cargo}" install --locked --path . --root "$away/from-clone")
solves "$away/from-clone/bin/haggle"

"${CARGO:-cargo}" install --locked --git "file://$checkout" --root from-git
solves "$away/from-git/bin/haggle"
echo "Every way to install works."
