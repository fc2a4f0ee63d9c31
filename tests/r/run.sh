#!/usr/bin/env bash
# Holds the summaries of `mvrem fit --json` to those that R's posterior makes of the saved draws.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
need_r posterior jsonlite
build

Rscript tests/r/compare.R "$built/mvrem"
