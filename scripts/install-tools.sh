#!/usr/bin/env bash
# Installs what is missing, and says so.
#   install-tools.sh build        what compiling HiGHS needs
#   install-tools.sh test VENV    what the tests and linters need, with their Python packages in VENV
#   install-tools.sh wheel VENV   maturin, which packs the wheel
#   install-tools.sh bench VENV   what the benchmarks need
#   install-tools.sh disropt VENV the distributed solver that one benchmark compares with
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

has_browser() { has chromium-headless-shell || has chromium || has chromium-browser || has google-chrome; }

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

# install_python_packages VENV REQUIREMENT...
install_python_packages() {
    local venv=$1
    shift
    want has_venv python3-venv python3 python
    install_missing
    [ "$(cat "$venv/packages" 2>/dev/null)" = "$*" ] && "$venv/bin/python" -c '' && return
    echo "Installing into $venv: $*"
    python3 -m venv "$venv"
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check "$@"
    echo "$*" >"$venv/packages"
}

# install_other_versions VENV NAME REQUIREMENT...: with VENV/NAME on the PYTHONPATH, these hide VENV's own.
install_other_versions() {
    local venv=$1 folder=$1/$2
    shift 2
    [ "$(cat "$folder/packages" 2>/dev/null)" = "$*" ] && return
    echo "Installing into $folder: $*"
    rm -rf "$folder"
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile --no-deps --target "$folder" "$@"
    echo "$*" >"$folder/packages"
}

# Distributions lack these, or have an old Compose. Without them the tests that need them are skipped.
install_cluster_tools() {
    local folder=$1 program
    if [ -e "$folder/linked/cni-plugins" ] || ! has micromamba; then return; fi
    echo "Installing Kubernetes, etcd, CoreDNS, the CNI plugins, Compose v2 and grpcurl into $folder"
    rm -rf "$folder"
    micromamba create --yes --quiet --prefix "$folder" --override-channels --channel conda-forge \
        etcd kubernetes-{server,node,client} coredns cni-plugins docker-compose grpcurl || return 0
    # Only these go on the PATH, and not the packages that came with them.
    mkdir "$folder/linked"
    for program in etcd kube-{apiserver,controller-manager,scheduler,proxy} kubelet kubectl coredns \
        docker-compose grpcurl; do
        ln -s "../bin/$program" "$folder/linked"
    done
    ln -s ../lib/cni "$folder/linked/cni-plugins"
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
    want has_browser chromium-headless-shell chromium -
    want "has systemd-analyze" systemd systemd -
    want "has ps" procps procps-ng -
    want "has ip" iproute2 iproute -
    want "has openssl" openssl openssl openssl
    ranges=$(sed -n 's/^\([a-z]*\) = \["\(\1>=.*\)"\]$/\2/p' pyproject.toml)
    # shellcheck disable=SC2046,SC2086 # One word for each package.
    install_python_packages "$2" $(grep -v '^#' tests/requirements.txt) $ranges
    # shellcheck disable=SC2046 # The oldest Pyomo needs ply, and the oldest linopy an xarray of its time.
    install_other_versions "$2" oldest $(sed 's/>=/==/; s/,.*//' <<<"$ranges") ply xarray==2025.1.2
    install_other_versions "$2" prerelease pulp==4.0.0a12
    # With this the examples find the checkout's package, and it finds the command in target/release.
    echo "$PWD/python" >"$("$2/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/haggle.pth"
    install_cluster_tools "$(dirname "$2")/cluster-tools"
    ;;
wheel)
    install_python_packages "$2" 'maturin>=1.9.3,<2'
    ;;
bench)
    install_python_packages "$2" highspy psutil pyscipopt
    ;;
disropt)
    want "has mpirun" openmpi-bin openmpi open-mpi
    # It needs a NumPy that exists only up to Python 3.11.
    install_python_packages "$2" disropt==0.1.9 'numpy<1.24'
    ;;
*)
    echo "usage: $0 build | test VENV | wheel VENV | bench VENV | disropt VENV" >&2
    exit 2
    ;;
esac
