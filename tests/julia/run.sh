#!/usr/bin/env bash
# The Julia package and its example.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
need julia
build

# The tests are short, so compiling is most of their time.
julia=(julia --startup-file=no --project=bindings/julia --optimize=0)
export MVREM_LIBRARY=$built/libmvrem.so
"${julia[@]}" --threads=4 bindings/julia/test/runtests.jl
"${julia[@]}" examples/hypertension.jl | tee "$work/table"
grep -Eq '^mu\[1\] +-9\.[56]' "$work/table" || fail "the example does not print the posterior"

if MVREM_LIBRARY=$work/absent.so "${julia[@]}" -e 'using Mvrem' 2>"$work/refusal"; then
    fail "the package loads without its library"
fi
grep -q 'set the environment variable MVREM_LIBRARY' "$work/refusal" || fail "it does not say how to find the library"
