// The live handles, the buffers and the checks of the program that generate.py prints.

#include <math.h>
#include <string.h>

#include "check.h"

enum { ROOM = 100000 };

static struct {
    mvrem_error *error;
    mvrem_spec *spec;
    mvrem_model *model;
    mvrem_options *options;
    mvrem_chain *chain;
    mvrem_draws *draws;
    mvrem_summary *summary;
    mvrem_joint_summary *joint_summary;
    mvrem_equivalence *equivalence;
    mvrem_estimate *estimate;
    mvrem_warnings *warnings;
    mvrem_settings *settings;
    mvrem_analysis *analysis;
    mvrem_audit *audit;
} live, made;
static mvrem_spec *of_t, *of_power_exponential, *with_covariate;
static mvrem_error *other_error;

static const char table[] = "lab,x,u\nA,1,0.1\nB,2,0.2\nC,1.5,0.1\nD,1.2,0.3\n";
static const char *const headings[] = {"x", "u"};
static const double half[] = {0.5};
static const double pair[] = {1, 2}, matrix[] = {2, 1, 1, 2}, row[] = {-9, -4, 5, 1, 2};
static const double years[TRIALS] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10};
static const double infinities[TRIALS] = {INFINITY, INFINITY, INFINITY, INFINITY, INFINITY};
static const size_t indices[] = {1};
static double numbers[ROOM];
static size_t sizes[ROOM];
static char text[ROOM], record[ROOM];
static int32_t flag;
static void *one_element;
static int accepted, refused, wrong;

static int32_t go_on(double done, void *data) { return (void)done, (void)data, 0; }
static double normal(double u, size_t n_values, void *data) { return (void)n_values, (void)data, -u / 2; }

// The handles that calls can change start afresh, so that no call depends on the one before.
static void renew(void) {
    mvrem_spec_free(live.spec);
    mvrem_options_free(live.options);
    live.spec = trial_spec(TRIALS);
    OK(mvrem_spec_set_outcome(live.spec, 1, "mass", "kg", NULL));
    live.options = run_of(1, 100, 1);
    mvrem_settings_free(live.settings);
    OK(mvrem_settings_new(&live.settings, NULL));
    OK(mvrem_settings_set(live.settings, "chains", "1", NULL));
    OK(mvrem_settings_set(live.settings, "draws", "100", NULL));
}

static void expect(int holds, const char *call) {
    if (!holds) fprintf(stderr, "%s: \"%s\"\n", call, mvrem_error_message(live.error));
    wrong += !holds;
}

static void is_accepted(int32_t status, const char *call) {
    accepted++;
    expect(status == MVREM_OK, call);
    renew();
}

static void is_refused(int32_t status, const char *call) {
    refused++;
    expect(status == MVREM_ERROR_INVALID_ARGUMENT || status == MVREM_ERROR_INVALID_DATA ||
               status == MVREM_ERROR_LIMIT_EXCEEDED, call);
    expect(*mvrem_error_message(live.error) != '\0', call);
}

#define ACCEPTED(call) is_accepted(call, #call)
#define REFUSED(call) is_refused(call, #call)
#define MADE(kind, call) (is_accepted(call, #call), expect(made.kind != NULL, #call), mvrem_##kind##_free(made.kind))
#define REFUSED_TO_MAKE(kind, call) (made.kind = live.kind, is_refused(call, #call), expect(made.kind == NULL, #call))

static void set_up(void) {
    mvrem_model *few = trial_model(3);
    one_element = malloc(sizeof(double));
    renew();
    live.error = mvrem_error_new();
    live.model = trial_model(TRIALS);
    OK(mvrem_chain_new(live.model, live.options, 0, &live.chain, NULL));
    OK(mvrem_sample(live.model, live.options, &live.draws, NULL));
    OK(mvrem_draws_summary(live.draws, "mu[1]", &live.summary, NULL));
    OK(mvrem_draws_consensus(live.draws, &live.joint_summary, NULL));
    OK(mvrem_draws_equivalence(live.draws, 0, MVREM_DARK_WITH, 0.95, &live.equivalence, NULL));
    OK(mvrem_spec_estimate(live.spec, MVREM_ESTIMATOR_ML, &live.estimate, NULL));
    OK(mvrem_model_warnings(few, &live.warnings, NULL));
    mvrem_model_free(few);
    OK(mvrem_analysis_from_spec(live.spec, live.settings, &live.analysis, NULL));
    OK(mvrem_spec_set_student_t(of_t = trial_spec(3), 5, NULL));
    OK(mvrem_spec_set_power_exponential(of_power_exponential = trial_spec(3), 2, NULL));
    OK(mvrem_analysis_render(live.analysis, "json", record, ROOM, NULL, NULL));
    OK(mvrem_verify((const uint8_t *)record, strlen(record), NULL, &live.audit, NULL));
    OK(mvrem_spec_set_student_effects(of_t, 2, NULL));
    OK(mvrem_spec_add_covariate(with_covariate = trial_spec(TRIALS), "year", years, TRIALS, NULL));
    other_error = mvrem_error_new();
}

static int tear_down(void) {
    mvrem_error_free(live.error);
    mvrem_spec_free(live.spec);
    mvrem_model_free(live.model);
    mvrem_options_free(live.options);
    mvrem_chain_free(live.chain);
    mvrem_draws_free(live.draws);
    mvrem_summary_free(live.summary);
    mvrem_joint_summary_free(live.joint_summary);
    mvrem_equivalence_free(live.equivalence);
    mvrem_estimate_free(live.estimate);
    mvrem_warnings_free(live.warnings);
    mvrem_settings_free(live.settings);
    mvrem_analysis_free(live.analysis);
    mvrem_audit_free(live.audit);
    mvrem_spec_free(with_covariate);
    mvrem_spec_free(of_t);
    mvrem_spec_free(of_power_exponential);
    mvrem_error_free(other_error);
    free(one_element);
    printf("%d right calls, %d wrong ones, %d unexpected answers\n", accepted, refused, wrong);
    return wrong ? EXIT_FAILURE : EXIT_SUCCESS;
}
