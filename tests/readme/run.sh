#!/usr/bin/env bash
# The programs in the README and the pages listed below, or in those that are named, run as they stand.
#
# A block marked `c`, `cpp`, `julia`, `python`, `r`, `rust` or `sh run` is a whole program. It is run from the root of
# the checkout, with `mvrem` on the path, and must succeed without a word on standard error. A later block marked
# `text output` is what it must print. Blocks with any other mark, such as `c fragment`, are left alone.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
[[ $(uname) == Linux ]] || leave_out Linux
need cc c++ julia
need_python pip hatchling numpy pandas
need_r jsonlite posterior metafor
build

[[ $# -gt 0 ]] || set -- README.md docs/{comparison,embedding,python,r}.md
mkdir "$work/blocks"
awk -v into="$work/blocks" '
    BEGIN { split("c c,cpp cpp,julia jl,python py,r R,rust rs,sh-run sh", pairs, ","); for (i in pairs) { split(pairs[i], p, " "); ends[p[1]] = p[2] } }
    /^```/ && inside { inside = 0; next }
    /^```/ {
        inside = 1; file = ""; mark = substr($0, 4); sub(/ /, "-", mark)
        page = FILENAME; sub(/.*\//, "", page); sub(/\.md$/, "", page)
        if (mark in ends) file = program = into "/" page "_" FNR "." ends[mark]
        if (mark == "text-output") file = program ".expected"
        next
    }
    inside && file { print >file }
' "$@"

shopt -s nullglob
blocks=("$work"/blocks/*.{c,cpp,jl,py,R,rs,sh})
[[ ${#blocks[@]} -gt 0 ]] || fail "there is no program in $*"
[[ ${blocks[*]} != *.py* ]] || install_python "$root/bindings/python"
[[ ${blocks[*]} != *.R* ]] || install_r bindings/r
# Julia says on standard error that it compiles a package.
julia=(env MVREM_LIBRARY="$built/libmvrem.so" julia --startup-file=no --optimize=0 --project=bindings/julia)
[[ ${blocks[*]} != *.jl* ]] || quietly "${julia[@]}" -e 'using Mvrem'
# These write reports and plots, so they run in a folder that has only the examples.
mkdir "$work/user" && ln -s "$root/examples" "$work/user"
for block in "${blocks[@]}"; do
    basename "$block"
    case $block in
        *.c | *.cpp)
            compile "$block" shared
            command=("$program")
            ;;
        *.jl) command=("${julia[@]}" "$block") ;;
        *.py) command=(env -C "$work/user" python3 "$block") ;;
        *.R) command=(env -C "$work/user" Rscript "$block") ;;
        *.sh) command=(env PATH="$built:$PATH" bash -euo pipefail "$block") ;;
        *.rs)
            rustc --edition 2024 --deny warnings --extern mvrem="$built/libmvrem.rlib" -L "$built/deps" "$block" -o "$work/rust"
            command=("$work/rust")
            ;;
    esac
    if ! "${command[@]}" >"$work/printed" 2>"$work/complaints" || [[ -s $work/complaints ]]; then
        fail "$(cat "$work/complaints")"
    fi
    [[ ! -e $block.expected ]] || diff "$block.expected" "$work/printed" || fail "it prints something else"
done
