// The effect of a treatment on systolic and diastolic blood pressure, from ten trials.
//
//     cc hypertension.c $(pkg-config --cflags --libs mvrem)

#include <mvrem.h>
#include <stdio.h>
#include <stdlib.h>

// x1, x2, their standard uncertainties, and their correlation
static const double trials[10][5] = {
    {-6.66, -2.99, 0.72, 0.27, 0.78},  {-14.17, -7.87, 4.73, 1.44, 0.45}, {-12.88, -6.01, 10.31, 1.77, 0.59},
    {-8.71, -5.11, 0.30, 0.10, 0.77},  {-8.70, -4.64, 0.14, 0.05, 0.66},  {-10.60, -5.56, 0.58, 0.18, 0.49},
    {-11.36, -3.98, 0.30, 0.27, 0.50}, {-17.93, -6.54, 5.82, 1.31, 0.61}, {-6.55, -2.08, 0.41, 0.11, 0.45},
    {-10.26, -3.49, 0.20, 0.04, 0.51},
};

static mvrem_error *error;

static void check(int32_t status) {
    if (status != MVREM_OK) {
        fprintf(stderr, "%s\n", mvrem_error_message(error));
        exit(EXIT_FAILURE);
    }
}

static void print_summary(const mvrem_draws *draws, const char *variable) {
    mvrem_summary *summary;
    double median, lower, upper;
    check(mvrem_draws_summary(draws, variable, &summary, error));
    check(mvrem_summary_get(summary, MVREM_SUMMARY_MEDIAN, &median, error));
    check(mvrem_summary_interval(summary, 0.95, MVREM_INTERVAL_EQUAL_TAILED, &lower, &upper, error));
    printf("%s: median %.2f, 95 %% in [%.2f, %.2f]\n", variable, median, lower, upper);
    mvrem_summary_free(summary);
}

static void print_warnings(const mvrem_draws *draws) {
    mvrem_warnings *warnings;
    size_t count, needed;
    check(mvrem_draws_warnings(draws, &warnings, error));
    check(mvrem_warnings_count(warnings, &count, error));
    for (size_t i = 0; i < count; i++) {
        check(mvrem_warnings_message(warnings, i, NULL, 0, &needed, error));
        char *message = malloc(needed);
        check(mvrem_warnings_message(warnings, i, message, needed, NULL, error));
        fprintf(stderr, "warning: %s\n", message);
        free(message);
    }
    mvrem_warnings_free(warnings);
}

int main(void) {
    mvrem_spec *spec;
    mvrem_model *model;
    mvrem_draws *draws;
    error = mvrem_error_new();

    check(mvrem_spec_new(2, &spec, error));
    for (int i = 0; i < 10; i++) {
        const double *x = trials[i], *u = x + 2, r = x[4];
        const double cov[4] = {u[0] * u[0], u[0] * u[1] * r, u[0] * u[1] * r, u[1] * u[1]};
        check(mvrem_spec_add_study(spec, NULL, x, 2, cov, 4, error));
    }
    check(mvrem_model_new(spec, &model, error));
    check(mvrem_sample(model, NULL, &draws, error));

    print_warnings(draws);
    print_summary(draws, "mu[1]");
    print_summary(draws, "mu[2]");

    mvrem_draws_free(draws);
    mvrem_model_free(model);
    mvrem_spec_free(spec);
    mvrem_error_free(error);
    return 0;
}
