#!/usr/bin/env bash
# Loads reports in Chromium: no error, no request, and no text that overlaps or is clipped.
# CHROMIUM may name the browser, and MVREM the command.

# shellcheck source=tests/common.sh
source "$(dirname "$0")/../common.sh"
chromium=${CHROMIUM:-chromium}
need "$chromium" python3
[[ -n ${MVREM:-} ]] || { build && MVREM=$built/mvrem; }

# report NAME FILE [FLAG...]
report() {
    quietly "$MVREM" fit "${@:2}" --draws 1000 --report "$work/$1.html"
}

# made_up STUDIES OUTCOMES writes a table whose third study has a huge uncertainty.
made_up() {
    awk -v n="$1" -v p="$2" 'BEGIN {
        printf "study"
        for (j = 1; j <= p; j++) printf ",x%d,u%d", j, j
        for (i = 1; i <= n; i++) {
            printf "\nLab%d", i
            for (j = 1; j <= p; j++) printf ",%.3f,%.3f", 10 * j + sin(i * i * j) + sin(7 * i), i == 3 ? 1e6 : 0.6 + 0.4 * cos(i + j)
        }
        print ""
    }'
}

report hypertension examples/hypertension.csv
report overlays examples/hypertension.csv --overlay-sampler gibbs,metropolis-a --overlay-prior jeffreys --leave-one-out
report frequentist examples/hypertension.csv --frequentist-only
report awkward tests/data/awkward_labels.csv
made_up 200 2 >"$work/many.csv" && report many "$work/many.csv" --correlation 0.3
made_up 25 10 >"$work/wide.csv" && report wide "$work/wide.csv" --correlation 0.3 --frequentist-only
report drift examples/drift.csv --covariate date --repeats same-laboratory --prior half-normal --interval lower-tail --beta 0
report student examples/outliers.csv --effects student
report classical examples/consistent.csv --estimator common-effect
report spectrum examples/spectrum.csv --separately --prior half-cauchy --bilateral A
made_up 6 100 >"$work/long.csv" && report long "$work/long.csv" --separately
quietly "$MVREM" study --repetitions 3 --draws 100 --warmup 50 --report "$work/study.html"
for name in kc_k88_lead_solder newton_g_si smoking fibrinogen; do
    if has_shared "data/$name.csv"; then report "$name" "../shared/data/$name.csv"; fi
done
for name in ccauv_v_k1_bb_replicates rmstudy_replicates; do
    if has_shared "data/$name.csv"; then
        report "$name" "../shared/data/$name.csv" --repeats replicates --separately --prior half-cauchy
    fi
done

python3 -B tests/browser/check.py "$chromium" "$work"
