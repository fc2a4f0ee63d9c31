// The parts of the general model, quadrature and the classical reference values, against closed forms.

#include <math.h>
#include <string.h>

#include "check.h"

static int near(double found, double expected, double tolerance) { return fabs(found - expected) <= tolerance; }

// One outcome, with the labels A, B, ...
static mvrem_spec *spec_of(size_t n, const double *x, const double *u) {
    mvrem_spec *spec;
    OK(mvrem_spec_new(1, &spec, NULL));
    for (size_t i = 0; i < n; i++) {
        const char label[] = {(char)('A' + i), 0};
        const double variance = u[i] * u[i];
        OK(mvrem_spec_add_study(spec, label, x + i, 1, &variance, 1, NULL));
    }
    return spec;
}

static double of_estimate(const mvrem_spec *spec, const char *variable, double *standard_error) {
    mvrem_estimate *estimate;
    double value;
    OK(mvrem_spec_estimate(spec, MVREM_ESTIMATOR_COMMON_EFFECT, &estimate, NULL));
    OK(mvrem_estimate_value(estimate, variable, &value, NULL));
    OK(mvrem_estimate_standard_error(estimate, variable, standard_error, NULL));
    mvrem_estimate_free(estimate);
    return value;
}

// With u = 5 of which 3 are shared, the mean of two has the variance 9 + 16 / 2, and their difference 2 * 16.
static void a_shared_source_is_a_correlation(void) {
    for (int as_source = 0; as_source < 2; as_source++) {
        mvrem_spec *spec = spec_of(2, (double[]){1, 9}, (double[]){5, 5});
        mvrem_estimate *estimate;
        mvrem_equivalence *degree;
        double u, chi_squared;
        if (as_source) {
            OK(mvrem_spec_add_shared_source(spec, 0, 0, "calibrant", 3, NULL));
            OK(mvrem_spec_add_shared_source(spec, 1, 0, "calibrant", 3, NULL));
        } else {
            OK(mvrem_spec_set_correlation_between(spec, 0, 0, 1, 0, 0.36, NULL));
        }
        CHECK(near(of_estimate(spec, "mu[1]", &u), 5, 1e-12) && near(u * u, 17, 1e-11));
        OK(mvrem_spec_consistency(spec, MVREM_CONSISTENCY_CHI_SQUARED, &chi_squared, NULL));
        CHECK(near(chi_squared, 64.0 / 32, 1e-12));
        OK(mvrem_spec_estimate(spec, MVREM_ESTIMATOR_COMMON_EFFECT, &estimate, NULL));
        OK(mvrem_estimate_equivalence(estimate, 0, MVREM_DARK_WITH, 0.95, &degree, NULL));
        OK(mvrem_equivalence_get(degree, MVREM_EQUIVALENCE_STANDARD_UNCERTAINTY, &u, 1, NULL));
        CHECK(near(u * u, 25 - 17, 1e-11));
        mvrem_equivalence_free(degree);
        mvrem_estimate_free(estimate);
        mvrem_spec_free(spec);
    }
}

static void a_slope_is_that_of_least_squares(void) {
    mvrem_spec *spec = spec_of(3, (double[]){1, 2, 6}, (double[]){1, 1, 1});
    double u;
    OK(mvrem_spec_add_covariate(spec, "year", (double[]){2001, 2002, 2003}, 3, NULL));
    CHECK(near(of_estimate(spec, "beta[1,1]", &u), 2.5, 1e-12) && near(u * u, 0.5, 1e-12));
    CHECK(near(of_estimate(spec, "mu[1]", &u), 3, 1e-12));
    OK(mvrem_spec_set_reference_point(spec, 0, 2004, NULL));
    CHECK(near(of_estimate(spec, "mu[1]", &u), 8, 1e-11) && near(u * u, 1.0 / 3 + 2, 1e-11));
    mvrem_spec_free(spec);
}

// One laboratory says nothing about tau, so the consensus has the variance u^2 + E tau^2 = 9 + 16.
static void quadrature_gives_the_prior_back(void) {
    mvrem_spec *spec = spec_of(2, (double[]){7, 100}, (double[]){3, 1});
    mvrem_model *both, *one;
    mvrem_draws *draws;
    double variance;
    int32_t method;
    OK(mvrem_spec_set_prior(spec, MVREM_PRIOR_HALF_NORMAL, NULL));
    OK(mvrem_spec_set_tau_scale(spec, (double[]){4}, 1, NULL));
    OK(mvrem_model_new(spec, &both, NULL));
    OK(mvrem_model_leave_one_out(both, 1, &one, NULL));
    OK(mvrem_integrate(one, NULL, &draws, NULL));
    OK(mvrem_draws_method(draws, &method, NULL));
    OK(mvrem_draws_mu_covariance(draws, &variance, 1, NULL));
    CHECK(method == MVREM_METHOD_QUADRATURE && near(variance, 25, 25e-4));
    CHECK(mvrem_draws_copy(draws, "mu[1]", &variance, 1, NULL) == MVREM_ERROR_UNDEFINED);
    mvrem_draws_free(draws);
    mvrem_model_free(one);
    mvrem_model_free(both);
    mvrem_spec_free(spec);
}

static void student_effects_downweight_an_outlier(void) {
    enum { N = 7 };
    mvrem_spec *spec = spec_of(N, (double[]){0.1, -0.8, 1.2, 0.4, -0.5, -1.1, 60}, (double[]){1, 1, 1, 1, 1, 1, 1});
    mvrem_options *options = run_of(2, 500, 1);
    mvrem_model *model;
    mvrem_draws *draws;
    double share[N], unscaled[N];
    char name[16];
    OK(mvrem_spec_set_student_effects(spec, 2, NULL));
    OK(mvrem_model_new(spec, &model, NULL));
    OK(mvrem_model_row_variable_name(model, 2 + 6, name, sizeof name, NULL, NULL));
    CHECK(strcmp(name, "v[7]") == 0);
    OK(mvrem_fit(model, options, MVREM_METHOD_QUADRATURE, &draws, NULL));
    OK(mvrem_draws_weights(draws, MVREM_WEIGHT_SHARE, share, N, NULL));
    OK(mvrem_draws_weights(draws, MVREM_WEIGHT_SHARE_WITHOUT_SCALES, unscaled, N, NULL));
    CHECK(near(unscaled[6], 1.0 / N, 1e-9) && share[6] < 0.1 / N && share[0] > 1.0 / N);
    mvrem_draws_free(draws);
    mvrem_model_free(model);
    mvrem_options_free(options);
    mvrem_spec_free(spec);
}

// The first row of the account of a table that is only read, for a host that writes keywords.
static void account_begins_with(const char *file, const char *part) {
    mvrem_settings *settings;
    mvrem_analysis *analysis;
    char text[512];
    OK(mvrem_settings_new(&settings, NULL));
    OK(mvrem_settings_set(settings, "spelling", "keywords", NULL));
    OK(mvrem_settings_set(settings, "read-only", "true", NULL));
    OK(mvrem_analysis_from_table((const uint8_t *)file, strlen(file), settings, &analysis, NULL));
    OK(mvrem_analysis_text(analysis, "cells", "text", 0, text, sizeof text, NULL, NULL));
    CHECK(strstr(text, part) != NULL);
    mvrem_analysis_free(analysis);
    mvrem_settings_free(settings);
}

static void only_messages_are_respelled(void) {
    account_begins_with("lab,x,U\nA,1,1\nB,2,1\n", "`coverage_factor=K`");
    account_begins_with("--coverage-factor,x,u\nA,1,1\nB,2,1\n", "--coverage-factor");
}

int main(void) {
    only_messages_are_respelled();
    a_shared_source_is_a_correlation();
    a_slope_is_that_of_least_squares();
    quadrature_gives_the_prior_back();
    student_effects_downweight_an_outlier();
    return EXIT_SUCCESS;
}
