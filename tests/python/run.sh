#!/usr/bin/env bash
# The Python package, as a wheel that is built from its source archive and used outside the checkout.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
need_python pip build hatchling pytest numpy pandas polars arviz
build
export MVREM=$built/mvrem

MVREM_BUILT=$built quietly python3 -m build --no-isolation --outdir "$work" bindings/python
tar -xzf "$work"/mvrem-*.tar.gz -C "$work"
holds_the_crate "$work"/mvrem-*/crate
install_python "$work"/mvrem-*.whl
cd "$work"
python3 -B -m pytest --quiet -p no:cacheprovider "$root/bindings/python/tests" "$@"
