#!/usr/bin/env bash
# Holds the classical estimators to metafor on made-up tables with covariates, structures and linked studies.
# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
need_r metafor

Rscript tests/metafor/general.R made-up "$work" 60 >"$work/fits.csv"
MVREM_METAFOR_FITS=$work/fits.csv cargo test --locked --quiet --test api -- fresh_fits_of_metafor --ignored --nocapture
