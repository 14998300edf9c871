#!/usr/bin/env bash
# Eight customers share three scarce products, each in a container of its own.
#   example.sh up        starts them
#   example.sh result    waits for the plan and prints its cost, bound and gap
#   example.sh down      removes the containers, their volumes, network and image
# HAGGLE names the binary, HAGGLE_EXAMPLE the network folder, and HAGGLE_IMAGE an image to use as it is.
set -euo pipefail
target=${CARGO_TARGET_DIR:-$(cd "$(dirname "$0")/.." && pwd)/target}
haggle=${HAGGLE:-$target/release/haggle}
folder=${HAGGLE_EXAMPLE:-$target/haggle-example}

fail() {
    echo "error: $1" >&2
    exit 1
}

if docker compose version >/dev/null 2>&1; then
    program=(docker compose)
elif command -v docker-compose >/dev/null; then
    program=(docker-compose)
else
    fail "this needs Docker with Compose; see https://docs.docker.com/compose/install/"
fi

compose() {
    [ -f "$folder/compose.yaml" ] || fail "the example is not up; run: make up"
    (cd "$folder" && "${program[@]}" "$@")
}

case "${1:-}" in
up)
    [ -x "$haggle" ] || fail "$haggle is not built; run: make up"
    if [ ! -f "$folder/network.toml" ]; then
        "$haggle" generate shipments --agents 8 --seed 1 --out "$folder/whole"
        "$haggle" split "$folder/whole.mps" --gap 0.02 --time-limit 60 --out "$folder"
        chmod -R a+rX "$folder/network.toml" "$folder/agents"
    fi
    "$haggle" deploy compose "$folder" ${HAGGLE_IMAGE:+--image "$HAGGLE_IMAGE"} >/dev/null
    compose up --detach
    echo "The network in $folder is up. To see its result, run: make result"
    ;;
result) compose run --rm -T result ;;
down)
    # An image that was not built here is somebody's own.
    if grep -qs 'build: ./image' "$folder/compose.yaml"; then images=all; else images=local; fi
    compose down --volumes --rmi $images
    ;;
*) fail "usage: $0 up | result | down" ;;
esac
