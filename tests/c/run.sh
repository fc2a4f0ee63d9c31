#!/usr/bin/env bash
# C programs against the shared and the static library that cargo builds.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
[[ $(uname) == Linux ]] || leave_out Linux
need cc nm

run_programs() {
    exports_match_header "$built/libmvrem.so"

    compile tests/c/unload.c alone
    unload=$program
    for linkage in shared static; do
        defines=()
        [[ $built == */release ]] || defines+=(-DUNOPTIMISED)
        # The memory caps take long, and once is enough.
        [[ $linkage == shared ]] || defines+=(-DNO_MEMORY_CAP)
        for source in tests/c/{contract,general,callbacks,threads,host}.c examples/hypertension.c; do
            echo "$source, $linkage"
            compile "$source" $linkage "${defines[@]}"
            "$program" >"$work/printed" 2>&1 || { cat "$work/printed" && fail "$source"; }
            [[ $source == examples/* || ! -s $work/printed ]] || fail "the library printed: $(cat "$work/printed")"
        done
        grep -q '^mu\[1\]: median -9\.5' "$work/printed" || fail "the example does not print the posterior"
    done

    echo "unloading a plugin"
    compile tests/c/plugin.c shared -shared -fPIC
    "$unload" "$program"
    compile tests/c/plugin.c static -shared -fPIC -Wl,-z,nodelete
    "$unload" "$program"
}

on_both_builds run_programs
