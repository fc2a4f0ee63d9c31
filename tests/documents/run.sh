#!/usr/bin/env bash
# LibreOffice reads from the workbook what the CSV files hold, LaTeX compiles the tables, and the plots are valid XML.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
need soffice pdflatex python3
build

# check TABLE [FLAG...]
check() {
    local table=$1 out
    out=$work/$(basename "$table" .csv)
    mkdir "$out"
    quietly "$built/mvrem" fit "$@" --draws 500 --title 'K1 & K2: 5 % of ß_x0041_' \
        --save-tables "$out/csv" --save-tables "$out/t.xlsx" --save-tables "$out/t.tex" --save-plots "$out/plots"
    quietly soffice "-env:UserInstallation=file://$work/profile" --headless --convert-to fods --outdir "$out" "$out/t.xlsx"
    python3 -B tests/documents/compare.py "$out"
    for _ in 1 2; do quietly pdflatex -halt-on-error -interaction=nonstopmode -output-directory "$out" "$out/t.tex"; done
    ! grep -E 'Overfull \\hbox|Missing character' "$out/t.log" || fail "the tables of $table do not fit on the page"
}

check examples/ringversuch.csv --leave-one-out
check tests/data/awkward_labels.csv --leave-one-out
check examples/drift.csv --covariate date --repeats same-laboratory --effects student
check examples/spectrum.csv --separately --bilateral-all
