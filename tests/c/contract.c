// The promises of the header: right numbers, messages, buffers, ownership, and chains that match a run.

#include <math.h>
#include <string.h>

#include "check.h"

static mvrem_error *error;

static int says(const char *words) { return strstr(mvrem_error_message(error), words) != NULL; }

static double statistic(const mvrem_summary *summary, int32_t which) {
    double value;
    OK(mvrem_summary_get(summary, which, &value, error));
    return value;
}

static void the_version_is_that_of_the_header(void) {
    char expected[32];
    snprintf(expected, sizeof expected, "%d.%d.%d", MVREM_VERSION_MAJOR, MVREM_VERSION_MINOR, MVREM_VERSION_PATCH);
    CHECK(strcmp(mvrem_version(), expected) == 0);
    CHECK(mvrem_version_number() == MVREM_VERSION_NUMBER);
}

// The true values are those of tests/data/posteriors.csv. Each handle goes before those made from it.
static void the_default_run_gives_the_posterior(void) {
    mvrem_model *model = trial_model(TRIALS);
    mvrem_draws *draws;
    mvrem_summary *mu, *psi;
    double median, mcse;
    OK(mvrem_sample(model, NULL, &draws, error));
    mvrem_model_free(model);
    OK(mvrem_draws_summary(draws, "mu[1]", &mu, error));
    OK(mvrem_draws_summary(draws, "psi[1,1]", &psi, error));
    mvrem_draws_free(draws);

    CHECK(statistic(mu, MVREM_SUMMARY_MCSE_MEAN) < 0.02);
    CHECK(fabs(statistic(mu, MVREM_SUMMARY_MEAN) - -9.5933706) < 5 * statistic(mu, MVREM_SUMMARY_MCSE_MEAN));
    CHECK(fabs(statistic(mu, MVREM_SUMMARY_SD) - 1.00198) < 5 * statistic(mu, MVREM_SUMMARY_MCSE_SD));
    CHECK(statistic(mu, MVREM_SUMMARY_RHAT) < 1.01);
    OK(mvrem_summary_quantile(psi, 0.5, &median, error));
    OK(mvrem_summary_mcse_quantile(psi, 0.5, &mcse, error));
    CHECK(fabs(median - 5.247) < 5 * mcse);
    mvrem_summary_free(mu);
    mvrem_summary_free(psi);
}

static void chains_match_a_run_however_they_are_stepped(int32_t sampler) {
    enum { CHAINS = 2, DRAWS = 100 };
    static double rows[CHAINS * DRAWS * ROW], run[CHAINS * DRAWS], stepped[CHAINS * DRAWS];
    mvrem_model *model = trial_model(TRIALS);
    mvrem_options *options = run_of(CHAINS, DRAWS, 2);
    mvrem_draws *sampled, *handed_back;
    OK(mvrem_options_set_sampler(options, sampler, error));
    OK(mvrem_options_set_warmup(options, 50, error));
    OK(mvrem_options_set_cross_check(options, 0, error));
    OK(mvrem_sample(model, options, &sampled, error));
    for (size_t index = 0; index < CHAINS; index++) {
        mvrem_chain *chain;
        double *out = rows + index * DRAWS * ROW;
        OK(mvrem_chain_new(model, options, index, &chain, error));
        OK(mvrem_chain_step(chain, 0, NULL, 0, error));
        OK(mvrem_chain_step(chain, 1, out, ROW, error));
        CHECK(mvrem_chain_step(chain, 2, out + ROW, 2 * ROW - 1, error) == MVREM_ERROR_INVALID_ARGUMENT);
        OK(mvrem_chain_step(chain, DRAWS - 1, out + ROW, (DRAWS - 1) * ROW, error));
        mvrem_chain_free(chain);
    }
    OK(mvrem_draws_from_rows(model, options, CHAINS, rows, CHAINS * DRAWS * ROW, &handed_back, error));
    for (size_t column = 0; column < ROW; column++) {
        char name[16];
        OK(mvrem_model_variable_name(model, column, name, sizeof name, NULL, error));
        OK(mvrem_draws_copy(sampled, name, run, CHAINS * DRAWS, error));
        OK(mvrem_draws_copy(handed_back, name, stepped, CHAINS * DRAWS, error));
        CHECK(memcmp(run, stepped, sizeof run) == 0);
        CHECK(run[DRAWS + 7] == rows[(DRAWS + 7) * ROW + column]);
    }
    mvrem_options_free(options);
    mvrem_model_free(model);
    mvrem_draws_free(sampled);
    mvrem_draws_free(handed_back);
}

static void a_refusal_names_the_study_and_changes_nothing(void) {
    mvrem_spec *spec = trial_spec(TRIALS);
    mvrem_model *model = trial_model(TRIALS), *kept = model;
    const double x[2] = {1, 2}, lopsided[4] = {1, 0.5, 0, 1}, singular[4] = {1, 1, 1, 1};
    size_t studies;
    CHECK(mvrem_spec_add_study(spec, "NMIJ", x, 2, lopsided, 4, error) == MVREM_ERROR_INVALID_DATA);
    CHECK(says("NMIJ") && says("symmetric"));
    CHECK(mvrem_spec_add_study(spec, "Lab3", x, 2, singular, 4, error) == MVREM_ERROR_INVALID_DATA);
    CHECK(mvrem_spec_add_study(spec, "M\xfcnchen", x, 2, singular, 4, error) == MVREM_ERROR_INVALID_ARGUMENT);
    CHECK(says("UTF-8"));
    OK(mvrem_spec_studies(spec, &studies, error));
    CHECK(studies == TRIALS && *mvrem_error_message(error) == '\0');

    OK(mvrem_spec_add_study(spec, "NMIJ", x, 2, singular, 4, error));
    CHECK(mvrem_model_new(spec, &model, error) == MVREM_ERROR_NO_POSTERIOR);
    CHECK(model == NULL && says("NMIJ") && says("singular"));
    mvrem_model_free(kept);
    mvrem_spec_free(spec);
}

static void buffers_are_written_as_far_as_needed(void) {
    mvrem_spec *spec = trial_spec(TRIALS);
    char label[8] = "#######";
    double values[3] = {7, 7, 7};
    size_t needed = 0;
    OK(mvrem_spec_study_label(spec, 9, NULL, 0, &needed, error));
    CHECK(needed == sizeof "Lab10");
    needed = 0;
    CHECK(mvrem_spec_study_label(spec, 9, label, 5, &needed, error) == MVREM_ERROR_INVALID_ARGUMENT);
    CHECK(needed == 6 && strcmp(label, "#######") == 0);
    OK(mvrem_spec_study_label(spec, 9, label, sizeof label, NULL, error));
    CHECK(memcmp(label, "Lab10\0#", 8) == 0);
    OK(mvrem_spec_study_values(spec, 9, values, 3, error));
    CHECK(values[0] == -10.26 && values[1] == -3.49 && values[2] == 7);
    mvrem_spec_free(spec);
}

static void a_missing_moment_is_a_status_and_a_warning(void) {
    mvrem_model *model = trial_model(3);
    mvrem_options *options = run_of(2, 200, 1);
    mvrem_draws *draws;
    mvrem_summary *summary;
    mvrem_warnings *warnings;
    double mean = 7;
    size_t count;
    unsigned kinds = 0;
    OK(mvrem_sample(model, options, &draws, error));
    OK(mvrem_draws_summary(draws, "mu[1]", &summary, error));
    CHECK(mvrem_summary_get(summary, MVREM_SUMMARY_MEAN, &mean, error) == MVREM_ERROR_UNDEFINED);
    CHECK(mean == 7 && says("median"));
    OK(mvrem_draws_warnings(draws, &warnings, error));
    OK(mvrem_warnings_count(warnings, &count, error));
    for (size_t i = 0; i < count; i++) {
        int32_t kind;
        OK(mvrem_warnings_kind(warnings, i, &kind, error));
        kinds |= 1u << kind;
    }
    CHECK(kinds & 1u << MVREM_WARNING_MISSING_MOMENTS);
    mvrem_warnings_free(warnings);
    mvrem_summary_free(summary);
    mvrem_draws_free(draws);
    mvrem_options_free(options);
    mvrem_model_free(model);
}

int main(void) {
    error = mvrem_error_new();
    the_version_is_that_of_the_header();
    the_default_run_gives_the_posterior();
    for (int32_t sampler = MVREM_SAMPLER_COLLAPSED; sampler <= MVREM_SAMPLER_METROPOLIS_B; sampler++)
        chains_match_a_run_however_they_are_stepped(sampler);
    a_refusal_names_the_study_and_changes_nothing();
    buffers_are_written_as_far_as_needed();
    a_missing_moment_is_a_status_and_a_warning();
    mvrem_error_free(error);
    return 0;
}
