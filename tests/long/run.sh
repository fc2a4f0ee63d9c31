#!/usr/bin/env bash
# The reference posteriors on twenty seeds, and their far tails on millions of draws.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"

cargo test --test api posteriors -- --ignored --nocapture
