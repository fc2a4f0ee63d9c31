// Hosts that are hard to live in: floating-point traps, small stacks, and a cap on memory. For Linux.

#define _GNU_SOURCE
#include <fenv.h>
#include <math.h>
#include <pthread.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "check.h"

#ifndef NO_MEMORY_CAP
#define NO_MEMORY_CAP 0
#endif

// A build whose dependencies are not optimised takes 80 KiB for one frame of the zip crate.
#ifndef UNOPTIMISED
#define UNOPTIMISED 0
#endif

enum { DRAWS = 2000, STACK = 128 * 1024 };

static int32_t spoil_rounding(double done, void *data) {
    (void)done, (void)data;
    volatile double one = 1, tiny = 1e-20;
    CHECK(one + tiny == one && one - tiny == one);
    return fesetround(FE_DOWNWARD);
}

static void draw_tau(const mvrem_spec *spec, size_t threads, double out[2 * DRAWS]) {
    mvrem_options *options = run_of(2, DRAWS, threads);
    mvrem_model *model;
    mvrem_draws *draws;
    OK(mvrem_options_set_progress(options, spoil_rounding, NULL, NULL));
    OK(mvrem_model_new(spec, &model, NULL));
    OK(mvrem_sample(model, options, &draws, NULL));
    OK(mvrem_draws_copy(draws, "tau[1]", out, 2 * DRAWS, NULL));
    mvrem_draws_free(draws);
    mvrem_model_free(model);
    mvrem_options_free(options);
}

static void the_floating_point_environment_is_neither_felt_nor_changed(size_t threads) {
    static double expected[2 * DRAWS], found[2 * DRAWS];
    mvrem_spec *spec = trial_spec(TRIALS);
    draw_tau(spec, 1, expected);

    feclearexcept(FE_ALL_EXCEPT);
    fesetround(FE_UPWARD);
    feenableexcept(FE_ALL_EXCEPT); // Many AArch64 processors have no traps.
#ifdef __x86_64__
    _mm_setcsr(_mm_getcsr() | 0x8040); // Flush to zero, as -ffast-math does.
    const unsigned before = _mm_getcsr();
#endif
    draw_tau(spec, threads, found);
#ifdef __x86_64__
    CHECK(_mm_getcsr() == before);
#endif
    CHECK(fetestexcept(FE_ALL_EXCEPT) == 0);
    fesetenv(FE_DFL_ENV);
    CHECK(memcmp(found, expected, sizeof found) == 0);
    mvrem_spec_free(spec);
}

// Made-up studies of p outcomes.
static mvrem_spec *made_up(size_t p, size_t n) {
    static double x[32], cov[32 * 32];
    mvrem_spec *spec;
    OK(mvrem_spec_new(p, &spec, NULL));
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < p; j++) x[j] = 5 * sin((double)((i + 1) * (i + j + 2) * (j + 3)));
        for (size_t j = 0; j < p * p; j++) cov[j] = j % (p + 1) ? 0.1 : 1 + (double)(i % 3);
        OK(mvrem_spec_add_study(spec, NULL, x, p, cov, p * p, NULL));
    }
    return spec;
}

// Everything that is computed from draws; returns the first status that is not MVREM_OK.
static int32_t analyse(const mvrem_spec *spec, const mvrem_options *options) {
    mvrem_model *model = NULL;
    mvrem_draws *draws = NULL;
    mvrem_warnings *warnings = NULL;
    mvrem_joint_summary *prediction = NULL;
    mvrem_equivalence *equivalence = NULL;
    mvrem_estimate *estimate = NULL;
    double numbers[40];
    int32_t status = mvrem_model_new(spec, &model, NULL);
    if (!status) status = mvrem_sample(model, options, &draws, NULL);
    if (!status) status = mvrem_draws_warnings(draws, &warnings, NULL);
    if (!status) status = mvrem_draws_density(draws, "tau[1]", 20, numbers, 40, NULL);
    if (!status) status = mvrem_draws_prediction(draws, &prediction, NULL);
    if (!status) status = mvrem_joint_summary_coverage_factor(prediction, MVREM_REGION_ELLIPSOID, 0.9, numbers, NULL);
    if (!status) status = mvrem_draws_equivalence(draws, 0, MVREM_DARK_WITH, 0.9, &equivalence, NULL);
    if (!status) status = mvrem_spec_estimate(spec, MVREM_ESTIMATOR_REML, &estimate, NULL);
    mvrem_estimate_free(estimate);
    mvrem_equivalence_free(equivalence);
    mvrem_joint_summary_free(prediction);
    mvrem_warnings_free(warnings);
    mvrem_draws_free(draws);
    mvrem_model_free(model);
    return status;
}

static void *analyse_every_size(void *data) {
    mvrem_options *options = run_of(1, 200, 1);
    for (size_t p = 1; p <= 7; p++) {
        mvrem_spec *spec = made_up(p, p + 8);
        for (int32_t sampler = MVREM_SAMPLER_COLLAPSED; sampler <= MVREM_SAMPLER_GIBBS; sampler++) {
            OK(mvrem_options_set_sampler(options, sampler, NULL));
            OK(mvrem_options_set_cross_check(options, 0, NULL));
            OK(analyse(spec, options));
        }
        mvrem_spec_free(spec);
    }
    mvrem_options_free(options);
    return data;
}

// Takes a table through each part of the general model to its report, with every floating-point trap on.
static void *analyse_every_part(void *data) {
    static const char table[] = "lab,x1,x2,u1,u2,r12,dof,year\nA,1,2,1,1,0.2,4,1\nB,3,1,1,2,0,9,2\nC,2,5,2,1,0.5,3,4\n"
                                "D,6,3,1,1,0,5,5\nE,4,0,1,1,0.1,7,7\nF,0,4,2,2,0,2,8\nG,5,6,1,1,0.3,6,9\nH,2,2,1,1,0,8,11\n";
    // One or two settings each. The last goes deepest: it samples scales in a leave-one-out fit of a separate outcome.
    static const char *const parts[][4] = {
        {"method", "quadrature", "ignore-dof", "true"},
        {"separately", "true"},
        {"covariate", "year"},
        {"structure", "exchangeable"},
        {"effects", "student"},
        {"use-dof", "true"},
        {"estimator", "reml"},
        {"equivalence", "residual"},
        {"separately", "true", "method", "sampling"},
    };
    feenableexcept(FE_ALL_EXCEPT);
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        mvrem_settings *settings;
        mvrem_analysis *analysis;
        size_t needed;
        OK(mvrem_settings_new(&settings, NULL));
        OK(mvrem_settings_set(settings, "draws", "100", NULL));
        if (strcmp(parts[i][0], "covariate")) OK(mvrem_settings_set(settings, "columns", "study,x1,x2,u1,u2,r12,dof,_", NULL));
        for (size_t j = 0; j < 4 && parts[i][j]; j += 2) OK(mvrem_settings_set(settings, parts[i][j], parts[i][j + 1], NULL));
        OK(mvrem_analysis_from_table((const uint8_t *)table, sizeof table - 1, settings, &analysis, NULL));
        OK(mvrem_analysis_render(analysis, "html", NULL, 0, &needed, NULL));
        OK(mvrem_analysis_render(analysis, "xlsx", NULL, 0, &needed, NULL));
        mvrem_analysis_free(analysis);
        mvrem_settings_free(settings);
    }
    return data;
}

// musl gives a thread 128 KiB, the least among common systems.
static void a_small_stack_is_enough(void *(*work)(void *), size_t bytes) {
    pthread_attr_t attributes;
    pthread_t thread;
    CHECK(pthread_attr_init(&attributes) == 0 && pthread_attr_setstacksize(&attributes, bytes) == 0);
    CHECK(pthread_create(&thread, &attributes, work, NULL) == 0 && pthread_join(thread, NULL) == 0);
    pthread_attr_destroy(&attributes);
}

// Lets the process map `kib` KiB more than it has now, or lifts the cap for 0.
static void cap_memory(size_t kib) {
    struct rlimit limit;
    size_t pages = 0;
    CHECK(getrlimit(RLIMIT_AS, &limit) == 0);
    limit.rlim_cur = limit.rlim_max;
    if (kib) {
        FILE *file = fopen("/proc/self/statm", "r");
        CHECK(file && fscanf(file, "%zu", &pages) == 1 && fclose(file) == 0);
        limit.rlim_cur = pages * (size_t)sysconf(_SC_PAGESIZE) + kib * 1024;
    }
    CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
}

static void a_request_past_a_memory_cap_is_a_status(void) {
    mvrem_spec *spec = trial_spec(TRIALS);
    mvrem_options *huge = run_of(4, 10000000, 1), *small = run_of(2, 1000, 2);
    cap_memory(64 * 1024);
    CHECK(analyse(spec, huge) == MVREM_ERROR_OUT_OF_MEMORY);
    OK(analyse(spec, small));
    cap_memory(0);
    mvrem_options_free(huge);
    mvrem_options_free(small);
    mvrem_spec_free(spec);
}

// The cap rises until the analysis fits, so that one allocation after another is the one to fail.
static void memory_may_end_at_any_point(size_t p, size_t n, size_t draws, size_t threads) {
    mvrem_spec *spec = made_up(p, n);
    mvrem_options *options = run_of(2, draws, threads);
    int32_t status;
    size_t kib = 512;
    do {
        cap_memory(kib += kib / 5);
        status = analyse(spec, options);
        cap_memory(0);
    } while (status == MVREM_ERROR_OUT_OF_MEMORY && kib < 1024 * 1024);
    OK(status);
    CHECK(kib > 1024);
    mvrem_options_free(options);
    mvrem_spec_free(spec);
}

// The same for the way from a table's bytes to every format.
static void memory_may_end_at_any_point_of_an_analysis(size_t n, const char *name, const char *value) {
    char *table = malloc(40 * n + 40), *end = table;
    mvrem_settings *settings;
    mvrem_analysis *analysis = NULL;
    CHECK(table);
    end += sprintf(end, "lab,x1,x2,u1,u2,r12\n");
    for (size_t i = 0; i < n; i++) end += sprintf(end, "L%zu,%.3f,%.3f,0.3,0.4,0.1\n", i, sin((double)i), cos((double)(i * i)));
    OK(mvrem_settings_new(&settings, NULL));
    OK(mvrem_settings_set(settings, "draws", "50", NULL));
    OK(mvrem_settings_set(settings, "verbose", "true", NULL));
    OK(mvrem_settings_set(settings, name, value, NULL));
    const char *formats[] = {NULL, "text", "json", "html", "xlsx", "tex", "equivalence.csv", "list"};
    size_t refusals = 0;
    for (size_t step = 0; step < sizeof formats / sizeof *formats; step++) {
        int32_t status;
        size_t kib = 512, needed;
        do {
            cap_memory(kib += kib / 5);
            status = formats[step] ? mvrem_analysis_render(analysis, formats[step], NULL, 0, &needed, NULL)
                                   : mvrem_analysis_from_table((uint8_t *)table, (size_t)(end - table), settings, &analysis, NULL);
            cap_memory(0);
        } while (status == MVREM_ERROR_OUT_OF_MEMORY && ++refusals && kib < 4096 * 1024);
        OK(status);
    }
    CHECK(refusals > 10);
    mvrem_analysis_free(analysis);
    mvrem_settings_free(settings);
    free(table);
}

// In a process of its own, so that no heap that an earlier test left gives it room.
static void in_a_child(size_t n, const char *name, const char *value) {
    int status;
    const pid_t child = fork();
    if (child == 0) memory_may_end_at_any_point_of_an_analysis(n, name, value), _exit(0);
    CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

int main(void) {
    // These come first: the heaps of ended threads would give them room that the cap does not count.
    if (!NO_MEMORY_CAP) {
        in_a_child(20000, "frequentist-only", "true");
        in_a_child(120, "bilateral-all", "true");
        memory_may_end_at_any_point(1, 20000, 50, 1);
        memory_may_end_at_any_point(2, 10, 50000, 1);
        memory_may_end_at_any_point(2, 10, 100000, 2);
        a_request_past_a_memory_cap_is_a_status();
    }
    the_floating_point_environment_is_neither_felt_nor_changed(1);
    the_floating_point_environment_is_neither_felt_nor_changed(2);
    a_small_stack_is_enough(analyse_every_size, STACK);
    a_small_stack_is_enough(analyse_every_part, UNOPTIMISED ? 2 * STACK : STACK);
    return 0;
}
