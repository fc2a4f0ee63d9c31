// What the C and C++ tests share: assertions, and the hypertension data.
#ifndef CHECK_H
#define CHECK_H

#include <mvrem.h>
#include <stdio.h>
#include <stdlib.h>

static inline void check_at(int holds, const char *what, const char *file, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: failed: %s\n", file, line, what);
    exit(EXIT_FAILURE);
}

#define CHECK(...) check_at((__VA_ARGS__) ? 1 : 0, #__VA_ARGS__, __FILE__, __LINE__)
#define OK(call) check_at((call) == MVREM_OK, #call, __FILE__, __LINE__)

enum { TRIALS = 10, ROW = 5 };

// x1, x2, u1, u2, r12
static const double trials[TRIALS][5] = {
    {-6.66, -2.99, 0.72, 0.27, 0.78},  {-14.17, -7.87, 4.73, 1.44, 0.45}, {-12.88, -6.01, 10.31, 1.77, 0.59},
    {-8.71, -5.11, 0.30, 0.10, 0.77},  {-8.70, -4.64, 0.14, 0.05, 0.66},  {-10.60, -5.56, 0.58, 0.18, 0.49},
    {-11.36, -3.98, 0.30, 0.27, 0.50}, {-17.93, -6.54, 5.82, 1.31, 0.61}, {-6.55, -2.08, 0.41, 0.11, 0.45},
    {-10.26, -3.49, 0.20, 0.04, 0.51},
};

static inline void trial_covariance(int trial, double cov[4]) {
    const double *u = trials[trial] + 2;
    cov[0] = u[0] * u[0];
    cov[1] = cov[2] = u[0] * u[1] * trials[trial][4];
    cov[3] = u[1] * u[1];
}

// The first `count` trials, labelled Lab1, Lab2, ...
static inline mvrem_spec *trial_spec(int count) {
    mvrem_spec *spec;
    OK(mvrem_spec_new(2, &spec, NULL));
    for (int i = 0; i < count; i++) {
        char label[16];
        double cov[4];
        snprintf(label, sizeof label, "Lab%d", i + 1);
        trial_covariance(i, cov);
        OK(mvrem_spec_add_study(spec, label, trials[i], 2, cov, 4, NULL));
    }
    return spec;
}

static inline mvrem_model *trial_model(int count) {
    mvrem_spec *spec = trial_spec(count);
    mvrem_model *model;
    OK(mvrem_model_new(spec, &model, NULL));
    mvrem_spec_free(spec);
    return model;
}

static inline mvrem_options *run_of(size_t chains, size_t draws, size_t threads) {
    mvrem_options *options;
    OK(mvrem_options_new(&options, NULL));
    OK(mvrem_options_set_chains(options, chains, NULL));
    OK(mvrem_options_set_draws(options, draws, NULL));
    OK(mvrem_options_set_threads(options, threads, NULL));
    return options;
}

#endif
