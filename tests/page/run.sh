#!/usr/bin/env bash
# Builds the web page, and drives it from disk in Chromium. CHROMIUM may name the browser; arguments go to `node --test`.

# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
need "${CHROMIUM:=chromium}"
scripts/page
build
PAGE=$target/mvrem.html MVREM=$built/mvrem CHROMIUM=$(command -v "$CHROMIUM") WORK=$work \
    node --test --test-reporter=spec "$@" bindings/web/tests/page.test.mjs
