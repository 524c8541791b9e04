# Sourced by the deep checks: installs a tool unless it is there. Needs Debian and micromamba.
export PATH=$PWD/target/tools/bin:$PATH

# The commit whose README, docs and examples must keep working.
last_release=b02e8f6

# apt_install PACKAGE...
apt_install() {
    dpkg -s "$@" >/dev/null 2>&1 && return
    local sudo=; [[ $EUID == 0 ]] || sudo=sudo
    $sudo apt-get update -qq
    $sudo apt-get install -y -qq "$@" >&2
}

# cargo_install CRATE
cargo_install() {
    command -v "$1" >/dev/null || cargo install --locked --root target/tools "$1"
}

# conda_rust VERSION [TARGET...]: puts that Rust, with those targets, first on the PATH.
conda_rust() {
    local version=$1 prefix=$PWD/target/rust-$1 packages=("rust=$1") missing=
    shift
    for target in "$@"; do
        packages+=("rust-std-$target=$version")
        [[ -d $prefix/lib/rustlib/$target ]] || missing=1
    done
    if [[ ! -x $prefix/bin/cargo ]]; then
        micromamba create -q -y -p "$prefix" -c conda-forge "${packages[@]}"
    elif [[ $missing ]]; then
        micromamba install -q -y -p "$prefix" -c conda-forge "${packages[@]}"
    fi
    export PATH=$prefix/bin:$PATH CARGO_TARGET_DIR=$PWD/target/by-rust-$version
    export CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_LINKER=cc
}

# conda_rust_with_source VERSION: the same, with the source of the standard library.
conda_rust_with_source() {
    conda_rust "$1"
    if [[ ! -d target/rust-$1/lib/rustlib/src ]]; then
        micromamba install -q -y -p "$PWD/target/rust-$1" -c conda-forge "rust-src=$1"
    fi
}

# Moves to a temporary folder, which goes when the check ends.
enter_scratch() {
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    cd "$scratch"
}

# Builds the command and .ci/evidence for release, says where they are, and leaves the checkout.
build_evidence() {
    evidence_source=$PWD/.ci/evidence evidence=$PWD/target/release/evidence otmac=$PWD/target/release/otmac
    cargo build --quiet --release --target-dir target
    cargo build --quiet --release --target-dir target --manifest-path .ci/evidence/Cargo.toml
    enter_scratch
}
