#!/usr/bin/env bash
# The reference posteriors and the check of the paper's samplers on twenty seeds, far tails, and the hardest shapes.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"

cargo test --locked --test api -- posteriors twenty_seeds many_repetitions --ignored --nocapture
