#!/usr/bin/env bash
# The programs in the README and the pages listed below, or in those that are named, run as they stand.
#
# Each runs in a folder that has the examples, with `mvrem` on the path, and must print what its page shows.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
# shellcheck source=tests/programs.sh
source tests/programs.sh
[[ $(uname) == Linux ]] || leave_out Linux
need cc c++ julia
need_python pip hatchling numpy pandas
need_r jsonlite posterior metafor
build

[[ $# -gt 0 ]] || set -- README.md docs/{certificate,comparison,embedding,estimators,python,r}.md
extract_programs "$@"
prepare_programs "$root/examples"
for block in "${programs[@]}"; do
    run_program "$block"
    [[ ! -e $block.expected ]] || diff "$block.expected" "$work/printed" || fail "it prints something else"
done
