#!/usr/bin/env bash
# The C++ header and its example.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
[[ $(uname) == Linux ]] || leave_out Linux
need cc c++

# It has a use for every function and constant of the C header, but for those that only C needs.
names() { grep -v '^//' "$1" | grep -oE '\b(mvrem|MVREM)_\w+' | sort -u; }
unused=$(comm -23 <(names include/mvrem.h) <(names bindings/cpp/mvrem.hpp) | grep -vE '_fn$|_MAX_|VERSION|version_number|_H$' || true)
[[ -z $unused ]] || fail "mvrem.hpp lacks $unused"

run_programs() {
    compile tests/cpp/test.cpp shared
    "$program"

    compile examples/hypertension.c shared
    "$program" >"$work/sampled"
    compile examples/hypertension.cpp static
    "$program" | tee "$work/stepped"
    cmp "$work/sampled" "$work/stepped" || fail "the C and C++ examples disagree"
}

on_both_builds run_programs
