#!/usr/bin/env bash
# The examples in C, C++ and Julia take a German spreadsheet's export to the very bytes that the command writes.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
[[ $(uname) == Linux ]] || leave_out Linux
need cc c++ julia
build

table=examples/ringversuch.csv
flags=(--prior jeffreys --exclude "Prüfstelle Süd" --combination "1,-1")
mkdir "$work/command"
"$built/mvrem" fit $table "${flags[@]}" --report "$work/command/html" --save-tables "$work/command" \
    --save-tables "$work/all.xlsx" --save-tables "$work/all.tex" --save-plots "$work/command" >"$work/command/text"
mv "$work/all.xlsx" "$work/command/xlsx"
mv "$work/all.tex" "$work/command/tex"
"$built/mvrem" fit $table "${flags[@]}" --json >"$work/command/json"
grep -q 'UTF-8, semicolon-separated, decimal comma' "$work/command/text" || fail "the table is not a German export"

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
    diff <(sort "$work/refusal") <(sort "$work/refused")
done

echo examples/analyse.jl
MVREM_LIBRARY=$built/libmvrem.so julia --startup-file=no --project=bindings/julia --optimize=0 examples/analyse.jl $table "$work/julia"
diff -r --exclude=.mvrem.sha256 "$work/command" "$work/julia"
