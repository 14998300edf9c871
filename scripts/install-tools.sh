#!/usr/bin/env bash
# Installs what is missing, and says so.
#   install-tools.sh build        what compiling HiGHS needs
#   install-tools.sh test VENV    what the tests and linters need, with their Python packages in VENV
#   install-tools.sh bench        what the benchmarks' other solvers need
set -euo pipefail
cd "$(dirname "$0")/.."

has() { command -v "$1" >/dev/null; }

has_libclang() {
    [ -n "${LIBCLANG_PATH:-}" ] && return
    local folder
    for folder in /usr/lib/llvm*/lib /usr/lib /usr/lib64 /usr/lib/*-linux-gnu /usr/local/lib \
        /Library/Developer/CommandLineTools/usr/lib /Applications/Xcode.app/Contents/Developer/Toolchains/*/usr/lib; do
        # The bindings need the compiler's own headers too, which some packages of the library leave out.
        if compgen -G "$folder/libclang.[sd]*" >/dev/null && compgen -G "$folder/clang/*/include/stddef.h" >/dev/null; then
            return
        fi
    done
    return 1
}

has_venv() { python3 -c 'import ensurepip, venv' 2>/dev/null; }

has_browser() { has chromium || has chromium-browser || has google-chrome; }

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

missing=()

# want CHECK APT DNF BREW: the package's name for each manager, or - where it has none.
want() {
    local package
    $1 && return
    if has apt-get; then package=$2; elif has dnf; then package=$3; else package=$4; fi
    [ "$package" = - ] || missing+=("$package")
}

install_missing() {
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing what is missing: ${missing[*]}"
    if has apt-get; then
        # One unreachable source fails the update, though the others may have all that is needed.
        as_root apt-get update -qq || true
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
    elif has dnf; then
        as_root dnf install -y -q "${missing[@]}"
    else
        has brew && brew install "${missing[@]}"
    fi || {
        echo "Could not install ${missing[*]}. Install them with your package manager, then run make again." >&2
        exit 1
    }
}

install_python_packages() {
    local venv=$1
    cmp -s tests/requirements.txt "$venv/requirements.txt" && "$venv/bin/python" -c '' && return
    echo "Installing the Python packages of tests/requirements.txt into $venv"
    python3 -m venv "$venv"
    "$venv/bin/python" -m pip install --quiet --requirement tests/requirements.txt
    cp tests/requirements.txt "$venv/requirements.txt"
}

case "${1:-}" in
build)
    has cargo || {
        echo "Rust is missing. Install it from https://rustup.rs, then run make again." >&2
        exit 1
    }
    want "has cmake" cmake cmake cmake
    want "has c++" g++ gcc-c++ gcc
    want has_libclang libclang-dev clang-devel llvm
    install_missing
    ;;
test)
    want has_venv python3-venv python3 python
    want has_browser chromium chromium -
    want "has systemd-analyze" systemd systemd -
    want "has ps" procps procps-ng -
    install_missing
    install_python_packages "$2"
    ;;
bench)
    want has_venv python3-venv python3 python
    want "has mpirun" openmpi-bin openmpi open-mpi
    install_missing
    ;;
*)
    echo "usage: $0 build | test VENV | bench" >&2
    exit 2
    ;;
esac
