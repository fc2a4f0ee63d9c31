#!/bin/sh
# Holds the summaries of `mvrem fit --json` to those that R's posterior makes of the saved draws.
# Needs R with the packages posterior and jsonlite. MVREM may name a built command.
set -eu
cd "$(dirname "$0")/../.."
if [ -z "${MVREM:-}" ]; then
    cargo build --quiet --bin mvrem
    MVREM=${CARGO_TARGET_DIR:-target}/debug/mvrem
fi
exec Rscript tests/r/compare.R "$MVREM"
