#!/usr/bin/env bash
# Every way of getting mvrem works outside the checkout, and gives the same bits for the same seed.
#
# Most routes take the optimised build that the other suites use. FetchContent and `cargo install` compile their own
# copy of the source, without optimisation, which is much quicker and must not change a bit.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
# shellcheck source=tests/programs.sh
source tests/programs.sh
[[ $(uname) == Linux ]] || leave_out Linux
need cc c++ cmake make pkg-config git julia nm readelf gfortran mcs mono
need_python pip hatchling numpy
need_r jsonlite posterior
git ls-files --error-unmatch Cargo.toml &>/dev/null || leave_out "a git checkout"
build_optimised

cargo_git=${CARGO_HOME:-$HOME/.cargo}/git
trap 'rm -rf "$work" "$cargo_git"/{db,checkouts}/mvrem-install-suite-*' EXIT
unset LD_LIBRARY_PATH MVREM_LIBRARY
export LC_ALL=C.UTF-8

# same ROUTE: the draws on standard input are those of the first route, however their digits are written.
same() {
    awk -F, '{ for (i = 1; i <= NF; i++) printf "%.17g%s", $i, (i < NF ? "," : "\n") }' >"$work/draws"
    [[ $(wc -l <"$work/draws") == 4000 ]] || fail "$1 does not give 4 chains of 1000 draws"
    [[ -e $work/first ]] || cp "$work/draws" "$work/first"
    cmp "$work/first" "$work/draws" || fail "$1 gives other draws"
    echo "$1: the same draws, after $SECONDS s"
}

# same_record ROUTE: the JSON on standard input, of an analysis with these settings, is that of the first route.
table=ringversuch.csv settings=(prior jeffreys leave-one-out true exclude "Prüfstelle Süd" draws 2000)
same_record() {
    cat >"$work/record"
    grep -q '"leave_one_out"' "$work/record" || fail "$1 gives no record"
    [[ -e $work/first.json ]] || cp "$work/record" "$work/first.json"
    cmp "$work/first.json" "$work/record" || fail "$1 gives another record"
    echo "$1: the same record"
}

links_shared() { readelf -d "$1" | grep -F '[libmvrem.so.1]' >/dev/null; }

# The installed tree is used only after it has moved and its build directory has gone.
quietly cmake -S . -B "$work/build" -DCMAKE_INSTALL_LIBDIR=lib -DMVREM_BUILT="$built"
quietly cmake --build "$work/build"
quietly cmake --install "$work/build" --prefix "$work/elsewhere"
prefix=$work/prefix
mv "$work/elsewhere" "$prefix"
rm -r "$work/build"

links_shared "$prefix/lib/libmvrem.so" || fail "the SONAME is not libmvrem.so.1"
readelf -d "$prefix/lib/libmvrem.so" | grep NODELETE >/dev/null || fail "the shared library can be unloaded"
exports_match_header "$prefix/lib/libmvrem.so.1"
# The zip crate brings a second compressor, which calls log2 and is never chosen.
if nm -D --undefined-only "$prefix/lib/libmvrem.so" | grep -wE 'exp|expm1|exp2|log|log1p|log10|pow|hypot|cbrt|a?(sin|cos|tan)h?|atan2|sincos' ||
    nm -A --undefined-only "$prefix/lib/libmvrem.a" 2>/dev/null | grep -E ':mvrem[.-].* log2$'; then
    fail "the library calls the system's elementary functions, whose results differ between machines"
fi
if cargo tree --locked --no-default-features --edges normal,build --prefix none | grep -E '^(clap|indicatif)'; then
    fail "an embedder's build has dependencies of the command line"
fi

# A repository that holds no more than the packaged crate and the bindings, so that one route tests both ways to get it.
mkdir "$work/mvrem-install-suite" "$work/user"
quietly cargo package --locked --no-verify --allow-dirty --target-dir "$work/packaged"
tar -xmzf "$work"/packaged/package/mvrem-*.crate -C "$work/mvrem-install-suite" --strip-components=1
git ls-files -z --cached --others --exclude-standard bindings | tar -c --null -T - | tar -xm -C "$work/mvrem-install-suite"
cp -r tests/install/* tests/c/{check.h,plugin.c,unload.c} examples/{hypertension.csv,"$table",analyse.*} bindings/julia "$work/user"
cd "$work/mvrem-install-suite"
git init --quiet --initial-branch=main
git add --all
git -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit --quiet --message=Test
url=file://$PWD
cd "$work/user"

export PKG_CONFIG_PATH=$prefix/lib/pkgconfig
read -ra flags <<<"$(pkg-config --cflags --libs mvrem)"
cc "${strict_c[@]}" draws.c "${flags[@]}" -o shared
links_shared shared || fail "pkg-config does not link the shared library"
LD_LIBRARY_PATH=$prefix/lib ./shared | same "C, pkg-config"
cc analyse.c "${flags[@]}" -o analyse-c
c++ "${strict_cpp[@]}" analyse.cpp "${flags[@]}" -o analyse-cpp
gfortran -std=f2018 -Wall -Werror analyse.f90 "${flags[@]}" -o analyse-fortran
for program in analyse-{c,cpp,fortran}; do
    LD_LIBRARY_PATH=$prefix/lib "./$program" $table json "${settings[@]}" | same_record "$program"
done
mcs -warnaserror analyse.cs
LD_LIBRARY_PATH=$prefix/lib mono analyse.exe $table json "${settings[@]}" | same_record .NET
read -ra flags <<<"$(pkg-config --static --cflags --libs mvrem)"
quietly cc "${strict_c[@]}" -static draws.c "${flags[@]}" -o static
./static | same "C, pkg-config --static"

# consume ROUTE CMAKE_ARGUMENT...
consume() {
    local route=$1
    shift
    quietly cmake -S . -B "$route" "$@"
    quietly cmake --build "$route" --parallel 2
    if ! links_shared "$route/with_shared" || links_shared "$route/with_static"; then fail "$route links the wrong library"; fi
    "$route/with_shared" | same "C++, $route, shared"
    "$route/with_static" | same "C++, $route, static"
}

consume find_package -DCMAKE_PREFIX_PATH="$prefix" -DMVREM_VERSION="$(pkg-config --modversion mvrem)"
find_package/unload find_package/libplugin.so

# both ROUTE COMMAND... runs a program that prints the draws, and writes the record to the file that it is given.
both() {
    "${@:2}" record.json | same "$1"
    same_record "$1" <record.json
    rm record.json
}

both Julia env LD_LIBRARY_PATH="$prefix/lib" julia --startup-file=no --optimize=0 --project=julia draws.jl
# Pkg builds the library where none is installed. This cargo checks that it is run in the crate, and names the build that
# is there already. A registry that is empty keeps Pkg off the network.
mkdir -p "$work"/{stand-in,depot/registries/empty}
printf 'name = "empty"\nuuid = "00000000-0000-0000-0000-000000000001"\n[packages]\n' >"$work/depot/registries/empty/Registry.toml"
printf '#!/bin/sh\ntest -e src/lib.rs && echo %q\n' "{\"filenames\":[\"$built/libmvrem.so\"]}" >"$work/stand-in/cargo"
chmod +x "$work/stand-in/cargo"
with_pkg=(env -u MVREM_BUILT PATH="$work/stand-in:$PATH" JULIA_DEPOT_PATH="$work/depot:" JULIA_PKG_OFFLINE=true
    JULIA_PKG_PRECOMPILE_AUTO=0 julia --startup-file=no --optimize=0 --compiled-modules=existing --project="$work/project")
quietly "${with_pkg[@]}" -e 'using Pkg; Pkg.add(url = ARGS[1], subdir = "bindings/julia")' "$url"
both "Julia, from git" "${with_pkg[@]}" draws.jl
extract_programs "$root/docs/embedding.md"
quietly "${with_pkg[@]}" "$work"/blocks/*.jl
install_python "git+$url#subdirectory=bindings/python"
both "Python, from git" python3 draws.py
# Without MVREM_BUILT the packages run cargo, which finds the optimised build done.
if [[ -z ${MVREM_BUILT:-} ]]; then
    export CARGO_TARGET_DIR=$optimised
    built=
fi
install_python "$root/bindings/python"
both "Python, from its folder" python3 draws.py
install_r "$root/bindings/r"
both R Rscript draws.R

export CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_INCREMENTAL=0 CARGO_TARGET_DIR=$target/unoptimised
# Package managers such as conda set this, and it moves what cargo builds.
CARGO_BUILD_TARGET=$(rustc --print host-tuple)
export CARGO_BUILD_TARGET
consume FetchContent -DMVREM_URL="$url" -DMVREM_CARGO_PROFILE=dev -DMVREM_CARGO_TARGET_DIR="$CARGO_TARGET_DIR"

quietly cargo install --debug --locked --root "$work/command" --git "$url"
quietly "$work/command/bin/mvrem" fit hypertension.csv --seed 7 --draws 1000 --save-draws draws.csv
tail -n +2 draws.csv | cut -d, -f4- | same "the command"
"$work/command/bin/mvrem" fit $table --json --prior jeffreys --leave-one-out --exclude "Prüfstelle Süd" --draws 2000 |
    same_record "the command"
