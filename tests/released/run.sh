#!/usr/bin/env bash
# The examples and the manual's programs of version 1.0.0 work with the present library and packages.
#
# They come from the history, and steps.patch applies the upgrade steps of CHANGELOG.md and nothing else.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
# shellcheck source=tests/programs.sh
source tests/programs.sh
[[ $(uname) == Linux ]] || leave_out Linux
need cc c++ git julia patch gfortran mcs mono
need_python pip hatchling numpy pandas
need_r jsonlite posterior metafor

release=5178202ab8fb68aa621b9b5e4c5710e246b5247f
git cat-file -e $release 2>/dev/null || leave_out "the git history"
old=$work/release
mkdir "$old"
git archive $release README.md docs examples include bindings/cpp tests/data/paper_tables.csv | tar -x -C "$old"
quietly patch --directory="$old" --strip=1 --fuzz=0 <tests/released/steps.patch
build

extract_programs "$old"/README.md "$old"/docs/{comparison,embedding,python,r}.md
prepare_programs "$old/examples"

# The text is for people and has a new layout, which the guide's filters do not fit. So each of its commands must succeed,
# and together they must give every interval that the guide shows.
run_commands() {
    local interval
    basename "$1"
    : >"$work/text"
    # shellcheck disable=SC2016
    env -C "$work/user" built="$built" work="$work" bash -c \
        'mvrem() { "$built/mvrem" "$@" >>"$work/text" 2>"$work/complaints" || cp "$work/complaints" "$work/refused"; }; source "$0"' \
        "$1" >/dev/null || true
    [[ ! -e $work/refused && -s $work/text ]] || fail "$(cat "$1" "$work/refused")"
    while read -r interval; do
        grep -qF "$interval" "$work/text" || fail "$(cat "$1") no longer gives $interval"
    done < <(grep -oE '\[[-0-9.]+, [-0-9.]+\]' "$1.expected")
}

for block in "${programs[@]}"; do
    if [[ $block == *.sh ]]; then run_commands "$block"; else run_program "$block"; fi
done

# An upgrade step too: this table is not UTF-8.
table=examples/ringversuch.csv
settings=(prior jeffreys encoding windows-1252)
env -C "$work/user" "$built/mvrem" fit $table --prior jeffreys --encoding windows-1252 --json >"$work/record"
same_record() { cmp "$work/record" "$work/printed" || fail "it gives another record than the command"; }
gives_the_posterior() { grep -Eq '^mu\[1\]:? +(median )?-9\.[56]' "$work/printed" || fail "it does not print the posterior"; }

# With the old headers these are the programs that users have compiled, and with the present ones those that they will.
for headers in "$old" "$root"; do
    for language in c cpp; do
        run_program "$old/examples/hypertension.$language"
        gives_the_posterior
        run_program "$old/examples/analyse.$language" $table json "${settings[@]}"
        same_record
    done
done
run_program "$old/examples/hypertension.jl"
gives_the_posterior
run_program "$old/examples/analyse.jl" $table "$work/julia"
[[ -s $work/julia/json && -s $work/julia/equivalence.csv ]] || fail "it does not write every format"
run_program "$old/examples/paper_tables.rs"

cd "$work/user"
export LD_LIBRARY_PATH=$built
gfortran examples/analyse.f90 -L"$built" -lmvrem -o analyse
mcs examples/analyse.cs -out:analyse.exe
for command in ./analyse "mono analyse.exe"; do
    echo "$command"
    $command $table json "${settings[@]}" >"$work/printed"
    same_record
done
