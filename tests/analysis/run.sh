#!/usr/bin/env bash
# The examples in C, C++ and Julia take a German spreadsheet's export to the very bytes that the command writes, and a
# problem in memory to the bits of its record.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
[[ $(uname) == Linux ]] || leave_out Linux
need cc c++ julia python3
build

table=examples/ringversuch.csv
flags=(--prior jeffreys --exclude "Prüfstelle Süd" --combination "1,-1")
mkdir "$work/command"
"$built/mvrem" fit $table "${flags[@]}" --report "$work/command/html" --save-tables "$work/command" \
    --save-tables "$work/all.xlsx" --save-tables "$work/all.tex" --save-plots "$work/command" >"$work/command/text"
mv "$work/all.xlsx" "$work/command/xlsx"
mv "$work/all.tex" "$work/command/tex"
"$built/mvrem" fit $table "${flags[@]}" --json >"$work/command/json"
grep -q '"decimal": "comma"' "$work/command/json" || fail "the table is not a German export"

# Two laboratories are too few, and the warning about the third must come with the refusal.
printf 'lab,x1,x2,u1,u2,r12\nA,1,2,1,1,0\nB,2,1,1,1,0\nC,NA,NA,NA,NA,NA\n' >"$work/few.csv"
! "$built/mvrem" fit "$work/few.csv" 2>"$work/refusal" || fail "the command takes two laboratories"
grep -q '^warning: .*line 4' "$work/refusal" || fail "the command loses a warning"

for source in examples/analyse.{c,cpp}; do
    echo "$source"
    compile "$source" shared
    for format in text json html xlsx tex equivalence.csv studies-1.svg; do
        "$program" $table $format "${flags[@]#--}" | cmp - "$work/command/$format"
    done
    ! "$program" "$work/few.csv" text 2>"$work/refused" || fail "$source takes two laboratories"
    diff <(sort "$work/refusal" | tr -d ' "=-') <(sort "$work/refused" | tr -d ' `="-')
done

echo examples/analyse.jl
julia=(env MVREM_LIBRARY="$built/libmvrem.so" julia --startup-file=no --project=bindings/julia --optimize=0)
"${julia[@]}" examples/analyse.jl $table "$work/julia"
diff -r --exclude=.mvrem.sha256 "$work/command" "$work/julia"

echo examples/results.{c,cpp,jl}
[[ $(wc -l <examples/results.c) -le 40 ]] || fail "results.c has more than 40 lines"
{
    echo lab,x1,x2,V11,V12,V22
    printf '%s,0.04,0.01,0.09\n' A,10.1,5.2 B,9.8,4.9 C,10.2,5.0 D,10.0,5.3 E,9.9,4.8 007,16.0,5.1
} >"$work/results.csv"
compile examples/results.c shared
compile examples/results.cpp shared
# results FLAG SETTING VALUE
results() {
    "$built/mvrem" fit "$work/results.csv" --json "$1" >"$work/record" 2>/dev/null
    "$work/results.c-shared" "${@:2}" | python3 tests/analysis/same_as_record.py "$work/record"
    "$work/results.cpp-shared" "${@:2}" | python3 tests/analysis/same_as_record.py "$work/record"
    "${julia[@]}" examples/results.jl "${@:2}" | python3 tests/analysis/same_as_record.py "$work/record"
}
results --estimator=bayes
results --estimator=reml estimator reml
results --separately separately true
