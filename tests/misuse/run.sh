#!/usr/bin/env bash
# Every exported function returns a status for null pointers, short buffers, huge counts and unknown constants.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
[[ $(uname) == Linux ]] || leave_out Linux
need cc nm python3
build

python3 tests/misuse/generate.py include/mvrem.h >"$work/misuse.c"
compile "$work/misuse.c" shared -Itests/misuse
diff <(header_functions) <(nm -D --undefined-only "$program" | grep -o 'mvrem_.*' | sort) || fail "a function is not called"
"$program"
