#!/usr/bin/env bash
# The Python package, as the wheel of a release that is used outside the checkout, with no Rust on the path.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
# shellcheck source=tests/programs.sh
source tests/programs.sh
need auditwheel patchelf
need_python pip build hatchling pytest numpy pandas polars arviz GTC uncertainties
build
export MVREM=$built/mvrem

quietly python3 -m build --no-isolation --sdist --outdir "$work" bindings/python
tar -xzf "$work"/mvrem-*.tar.gz -C "$work"
holds_the_crate "$work"/mvrem-*/crate
licences=$(sed -n '4s/^ *//p' NOTICES)
grep -qxF "License-Expression: $licences" "$work"/mvrem-*/PKG-INFO || fail "pyproject.toml does not give the licence of NOTICES"

MVREM_BUILT=$built MVREM_OUT=$work quietly scripts/release wheel
python=$(python3 -c 'import sys; print(sys.executable)')
install_python "$work"/mvrem-*manylinux*.whl
cmp NOTICES "$PYTHONPATH/mvrem/NOTICES"
extract_programs docs/python.md
cd "$work"
PATH=$work/empty quietly "$python" "${programs[0]}"
PATH=$work/empty "$python" -B -m pytest --quiet -p no:cacheprovider "$root/bindings/python/tests" "$@"
