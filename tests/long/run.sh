#!/usr/bin/env bash
# The reference posteriors and the check of the paper's samplers on twenty seeds, far tails, the hardest shapes, and
# the small problems with latent scales.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"

cargo test --locked --test api -- posteriors paper_samplers all_small_problems --ignored --nocapture
