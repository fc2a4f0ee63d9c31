#!/usr/bin/env bash
# The C and C++ tests under valgrind. It has neither floating-point traps nor a memory cap, so host.c stays out.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
need cc c++ python3 valgrind

python3 tests/misuse/generate.py include/mvrem.h >"$work/misuse.c"

# Without fair scheduling, worker threads can starve the one that is to cancel them.
check() {
    compile "$1" shared -Itests/misuse
    valgrind --quiet --error-exitcode=1 --leak-check=full --errors-for-leak-kinds=definite,indirect \
        --show-leak-kinds=definite,indirect --fair-sched=yes --suppressions=tests/valgrind/optimiser.supp \
        "$program" >/dev/null || fail "$1"
    echo "$(basename "$1") is clean"
}

build_optimised
side_by_side check tests/cpp/test.cpp tests/c/{contract,general,callbacks,threads}.c "$work/misuse.c"
