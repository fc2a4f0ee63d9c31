#!/usr/bin/env bash
# The reference posteriors on twenty seeds, their far tails on millions of draws, and the hardest shapes.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"

cargo test --locked --test api posteriors -- --ignored --nocapture
