# shellcheck shell=bash
# The programs in the manual's pages, for the suites that run them. It follows common.sh.
#
# A block marked `c`, `cpp`, `julia`, `python`, `r`, `rust` or `sh run` is a whole program, and a later block marked
# `text output` is what it prints. Blocks with any other mark, such as `c fragment`, are left alone.
# shellcheck disable=SC2154

# extract_programs PAGE... puts the files of their programs in $programs, each with its output in FILE.expected.
extract_programs() {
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
    programs=("$work"/blocks/*.{c,cpp,jl,py,R,rs,sh})
    [[ ${#programs[@]} -gt 0 ]] || fail "there is no program in $*"
}

# prepare_programs EXAMPLES installs the packages that $programs need, and makes a folder for them with those examples.
prepare_programs() {
    [[ ${programs[*]} != *.py* ]] || install_python "$root/bindings/python"
    [[ ${programs[*]} != *.R* ]] || install_r bindings/r
    # Julia says on standard error that it compiles a package.
    julia=(env MVREM_LIBRARY="$built/libmvrem.so" julia --startup-file=no --optimize=0 --project="$root/bindings/julia")
    [[ ${programs[*]} != *.jl* ]] || quietly "${julia[@]}" -e 'using Mvrem'
    mkdir "$work/user" && ln -s "$1" "$work/user/examples"
}

# run_program FILE [ARGUMENT...] must succeed without a word on standard error. What it prints is in $work/printed.
run_program() {
    local command
    basename "$1"
    case $1 in
        *.c | *.cpp)
            compile "$1" shared
            command=("$program")
            ;;
        *.jl) command=("${julia[@]}" "$1") ;;
        *.py) command=(python3 "$1") ;;
        *.R) command=(Rscript "$1") ;;
        *.sh) command=(env PATH="$built:$PATH" bash -euo pipefail "$1") ;;
        *.rs)
            # The examples read their tables with the crate csv, of which any build will do.
            local csv=("$built"/deps/libcsv-*.rlib)
            rustc --edition 2024 --deny warnings --extern mvrem="$built/libmvrem.rlib" --extern csv="${csv[0]}" \
                -L "$built/deps" "$1" -o "$work/rust"
            command=("$work/rust")
            ;;
    esac
    if ! env -C "$work/user" "${command[@]}" "${@:2}" >"$work/printed" 2>"$work/complaints" || [[ -s $work/complaints ]]; then
        fail "$(cat "$work/complaints")"
    fi
}
