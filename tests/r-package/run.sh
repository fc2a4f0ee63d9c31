#!/usr/bin/env bash
# The R package: its linter, and `R CMD check` of its source archive outside the checkout, which runs its tests.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
need cc make
need_r jsonlite posterior metafor rsvg tinytest lintr
build_optimised

cd "$work"
# The check looks for circles in the package repositories. An empty one keeps it off the network.
mkdir -p repository/src/contrib && touch repository/src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$work/repository'))" >profile.R
export R_PROFILE_USER=$work/profile.R
quietly with_r_folder R CMD build "$root/bindings/r"
MVREM_BUILT=$built R CMD check --no-manual mvrem_*.tar.gz | tee log | grep -v ' OK$' || fail "$(cat mvrem.Rcheck/00install.out log)"
! grep -E '^Status:.*(ERROR|WARNING)' log || fail "R CMD check"

tar -xzf mvrem_*.tar.gz
mv mvrem/tools/crate/Cargo.toml{.in,}
holds_the_crate mvrem/tools/crate

read -ra includes <<<"$(R CMD config --cppflags | sed 's/-I/-isystem/g')"
cc "${strict_c[@]}" "${includes[@]}" -I"$root/include" -fsyntax-only "$root/bindings/r/src/init.c"
# The linter looks names up in the installed package.
cd "$root/bindings/r"
R_LIBS=$work/mvrem.Rcheck Rscript -e 'found <- lintr::lint_package(); print(found); quit(status = length(found) > 0)'
