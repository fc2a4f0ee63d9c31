#!/usr/bin/env bash
# LibreOffice reads from the workbook what the CSV files hold, LaTeX compiles the tables, and the plots are valid XML.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
need soffice pdflatex python3
build

for table in examples/ringversuch.csv tests/data/awkward_labels.csv; do
    out=$work/$(basename $table .csv)
    mkdir "$out"
    quietly "$built/mvrem" fit $table --draws 500 --leave-one-out --title 'K1 & K2: 5 % of ß_x0041_' \
        --save-tables "$out/csv" --save-tables "$out/t.xlsx" --save-tables "$out/t.tex" --save-plots "$out/plots"
    # Every sheet, in UTF-8, with text in quotes and numbers as they are stored.
    quietly soffice "-env:UserInstallation=file://$work/profile" --headless \
        --convert-to 'csv:Text - txt - csv (StarCalc):44,34,76,1,,0,true,false,false,false,false,-1' --outdir "$out/read" "$out/t.xlsx"
    python3 -B tests/documents/compare.py "$out"
    for _ in 1 2; do quietly pdflatex -halt-on-error -interaction=nonstopmode -output-directory "$out" "$out/t.tex"; done
    ! grep -E 'Overfull \\hbox|Missing character' "$out/t.log" || fail "the tables of $table do not fit on the page"
done
