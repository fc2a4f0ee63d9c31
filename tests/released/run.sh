#!/usr/bin/env bash
# Programs that were written for the first release keep working. Its tests and examples are taken unchanged from the
# history, and run against the library that `cargo test` built. skipped.txt names those that pin what is not promised.
#
#     tests/released/run.sh [api] [cli] [c] [julia]
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
[[ $(uname) == Linux ]] || leave_out Linux
need cc c++ git julia python3

release=388cf43f26038bd267eb2054b992d02f8ba43cf1
git cat-file -e $release 2>/dev/null || leave_out "the git history"
# The old tests find no ../shared there, which keeps them short. The present ones hold the library to those data.
old=$work/release
mkdir "$old"
git archive $release | tar -x -C "$old"
build

# Takes the assertions of skipped.txt out of the old files, and collects the names of the Rust tests there.
skips=(--exact)
while IFS= read -r line; do
    [[ $line =~ ^([^ ]+)\ \|\ (.+)$ ]] || fail "skipped.txt wants FILE | WHAT: $line"
    file=$old/${BASH_REMATCH[1]} what=${BASH_REMATCH[2]}
    if [[ $file == *.rs ]]; then
        grep -qF "fn ${what##*::}(" "$file" || fail "the release has no such test: $line"
        skips+=(--skip "$what")
    else
        [[ $(grep -cF "$what" "$file") == 1 ]] || fail "the release does not have exactly one such line: $line"
        sed -i "$(grep -nF "$what" "$file" | cut -d: -f1)s/.*//" "$file"
    fi
done < <(grep -vE '^(#|$)' tests/released/skipped.txt)

check_c() {
    local source lost
    lost=$(grep -vxFf tests/abi/released.txt "$old/tests/abi/released.txt") && fail "the C interface has lost $lost"
    python3 "$old/tests/misuse/generate.py" "$old/include/mvrem.h" >"$old/tests/misuse/misuse.c"
    # With the old headers these are the programs that users have compiled, and with the present ones those that they will.
    for headers in "$old" "$root"; do
        for source in tests/c/{contract,callbacks,threads,host}.c tests/misuse/misuse.c tests/cpp/test.cpp \
            examples/hypertension.{c,cpp}; do
            compile "$old/$source" shared -I"$old/tests/c"
            quietly "$program"
        done
    done
    echo "C and C++ pass, with the old headers and with the present ones"
}

check_julia() {
    local package
    for package in "$old" "$root"; do
        local julia=(env MVREM_LIBRARY="$built/libmvrem.so" julia --startup-file=no --project="$package/bindings/julia" --optimize=0)
        quietly "${julia[@]}" --threads=4 "$old/bindings/julia/test/runtests.jl"
        quietly "${julia[@]}" "$old/examples/hypertension.jl"
    done
    echo "Julia passes, with the old package and with the present one"
}

# Called directly, rustc compiles nothing but the old programs.
old_rustc() {
    local externs
    [[ -e $work/externs ]] || python3 tests/released/externs.py >"$work/externs"
    mapfile -t externs <"$work/externs"
    CARGO_MANIFEST_DIR=$old CARGO_TARGET_TMPDIR=$work CARGO_BIN_EXE_mvrem=$built/mvrem \
        CARGO_PKG_VERSION=$("$built/mvrem" --version | cut -d' ' -f2) rustc --edition 2024 --cap-lints allow "${externs[@]}" "$@"
}

check_api() {
    old_rustc --emit metadata --out-dir "$work" "$old/benches/summary.rs"
    old_rustc --emit metadata --out-dir "$work" "$old/benches/speed/main.rs"
    old_rustc "$old/examples/paper_tables.rs" -o "$work/example"
    quietly "$work/example"
    # The exact posteriors in these tests take minutes without optimisation.
    old_rustc --test -C opt-level=2 -C lto=off "$old/tests/api/main.rs" -o "$work/tests"
    env -C "$old" "$work/tests" --quiet "${skips[@]}"
}

check_cli() {
    python3 tests/released/command.py "$built/mvrem"
    echo "the flags and the JSON keys remain"
    old_rustc --test "$old/tests/cli/main.rs" -o "$work/tests"
    env -C "$old" "$work/tests" --quiet "${skips[@]}"
}

check() { "check_$1"; }

[[ $# -gt 0 ]] || set -- api cli c julia
side_by_side check "$@"
