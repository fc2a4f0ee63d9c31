# shellcheck shell=bash
# What the suites share. A suite is a script tests/NAME/run.sh that sources this file. It exits with 0 when it
# passes, and with 77 when this machine lacks a tool that it needs.

set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cd "$root"
target=${CARGO_TARGET_DIR:-$root/target}
[[ $target == /* ]] || target=$root/$target

# A directory outside the checkout, which goes when the suite ends.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

leave_out() {
    echo "needs $*"
    exit 77
}

# need PROGRAM...
need() {
    local program missing=()
    for program; do
        command -v "$program" >/dev/null || missing+=("$program")
    done
    [[ ${#missing[@]} == 0 ]] || leave_out "${missing[*]}"
}

# need_r PACKAGE...
need_r() {
    local package
    need Rscript flock
    for package; do
        Rscript -e "find.package('$package')" &>/dev/null || leave_out "the R package $package"
    done
}

# need_python MODULE...
need_python() {
    local module
    need python3
    for module; do
        python3 -c "import importlib.util as u; exit(not u.find_spec('$module'))" || leave_out "the Python package $module"
    done
}

# has_shared FILE: whether a test can use that file of ../shared. If not, it says so for the table of scripts/test.
has_shared() {
    [[ -d $root/../shared/data ]] || { echo "left out: ../shared/$1" && return 1; }
}

# Runs a command, and shows its output only if it fails.
quietly() {
    "$@" >"$work/output" 2>&1 || { cat "$work/output" >&2 && fail "$*"; }
}

# Puts the command `mvrem` and both libraries in $built. Asking for a test too selects the very build that
# `cargo test` made, so nothing is compiled again. MVREM_BUILT names another build, such as target/release.
build() {
    [[ -n ${MVREM_BUILT:-} ]] || cargo build --quiet --locked --lib --bins --test abi
    built=$(cd "${MVREM_BUILT:-$target/debug}" && pwd)
}

# The same for the libraries as an embedder builds them: optimised, and without the command. This is the one release
# build of all suites. The packages for Python and R run the same command of cargo, and so find it done.
optimised=$target/optimised
build_optimised() {
    [[ -n ${MVREM_BUILT:-} ]] || cargo build --quiet --locked --release --lib --no-default-features --target-dir "$optimised"
    built=$(cd "${MVREM_BUILT:-$optimised/release}" && pwd)
}

# on_both_builds FUNCTION runs it on the build with overflow checks and assertions, and on the optimised one.
on_both_builds() {
    local builder
    for builder in build build_optimised; do
        $builder
        echo "with $built"
        "$1"
        [[ -z ${MVREM_BUILT:-} ]] || break
    done
}

# side_by_side FUNCTION ARGUMENT... calls it for each argument at once, with a $work of its own.
side_by_side() {
    local argument job jobs=() status=0
    for argument in "${@:2}"; do
        work=$(mktemp -dp "$work") "$1" "$argument" &
        jobs+=($!)
    done
    for job in "${jobs[@]}"; do
        wait "$job" || status=1
    done
    return $status
}

# R builds inside the package's folder, so suites that run at the same time take turns there.
with_r_folder() { flock "$root/bindings/r" "$@"; }

# install_python SOURCE and install_r SOURCE install a package for this suite alone. They take the library in $built.
install_python() {
    export PYTHONPATH=$work/python
    rm -rf "$PYTHONPATH"
    MVREM_BUILT=$built quietly python3 -m pip install --no-deps --no-build-isolation --no-cache-dir --target "$PYTHONPATH" "$1"
}

install_r() {
    export R_LIBS=$work/r
    mkdir -p "$R_LIBS"
    MVREM_BUILT=$built quietly with_r_folder R CMD INSTALL --preclean --clean --no-docs --library="$R_LIBS" "$1"
}

# holds_the_crate FOLDER: cargo accepts it, and it has every file that went into the library in $built.
holds_the_crate() {
    local file files
    quietly cargo tree --locked --no-default-features --manifest-path "$1/Cargo.toml"
    # The backslashes there are for spaces.
    # shellcheck disable=SC2162
    read -a files <"$built/libmvrem.d"
    for file in "${files[@]:1}"; do
        [[ -e $1/${file#"$root"/} ]] || fail "the source package lacks $file"
    done
}

strict=(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wcast-qual -Wundef -Werror)
strict_c=(-std=c99 "${strict[@]}" -Wstrict-prototypes)
strict_cpp=(-std=c++17 "${strict[@]}" -Wold-style-cast)

# compile SOURCE shared|static|alone [FLAG...] makes $program from a C or C++ file, against the libraries in $built.
# It takes the headers of the checkout in $headers.
headers=$root
compile() {
    local source=$1 linkage=$2 compiler=(cc "${strict_c[@]}") library=()
    shift 2
    [[ $source != *.cpp ]] || compiler=(c++ "${strict_cpp[@]}" -I"$headers/bindings/cpp")
    case $linkage in
        shared) library=(-L"$built" -lmvrem "-Wl,-rpath,$built") ;;
        static) library=("$built/libmvrem.a") ;;
    esac
    program=$work/$(basename "$source")-$linkage
    "${compiler[@]}" -g -I"$headers/include" "$source" "$@" -I"$root/tests/c" "${library[@]}" -pthread -ldl -lm -o "$program"
}

header_functions() {
    grep -v '^//' "$root/include/mvrem.h" | grep -oE 'mvrem_[a-z0-9_]+\(' | tr -d '(' | sort
}

# exports_match_header LIBRARY: it exports every function of the header, and nothing else.
exports_match_header() {
    diff <(header_functions) <(nm -D --defined-only "$1" | awk '{ print $3 }' | sort) ||
        fail "$1 exports other symbols than the header"
}
