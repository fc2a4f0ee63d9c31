// Progress, cancellation and generators, and callbacks that call the library.

#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <pthread.h>
#include <string.h>

#include "check.h"

struct watcher {
    pthread_t caller;
    int calls, cancel_at;
    double done, cancel_past;
};

static int32_t watch(double done, void *data) {
    struct watcher *watcher = data;
    CHECK(pthread_equal(pthread_self(), watcher->caller));
    CHECK(done >= watcher->done && done <= 1);
    watcher->done = done;
    return ++watcher->calls == watcher->cancel_at || done > watcher->cancel_past;
}

static void progress_is_told_and_can_cancel(size_t threads) {
    mvrem_model *model = trial_model(TRIALS);
    mvrem_options *options = run_of(4, 500, threads);
    mvrem_draws *draws;
    struct watcher watcher = {pthread_self(), 0, -1, 0, 1};
    OK(mvrem_options_set_progress(options, watch, &watcher, NULL));
    OK(mvrem_sample(model, options, &draws, NULL));
    CHECK(watcher.done == 1);
    mvrem_draws_free(draws);

    // Left alone, either run would take many minutes.
    OK(mvrem_options_set_thin(options, 100000, NULL));
    OK(mvrem_options_set_draws(options, 100000, NULL));
    watcher = (struct watcher){pthread_self(), 0, -1, 0, 0};
    CHECK(mvrem_sample(model, options, &draws, NULL) == MVREM_ERROR_CANCELLED);
    CHECK(draws == NULL && watcher.done > 0);

    OK(mvrem_options_set_warmup(options, 100000000, NULL));
    watcher = (struct watcher){pthread_self(), 0, 5, 0, 1};
    CHECK(mvrem_sample(model, options, &draws, NULL) == MVREM_ERROR_CANCELLED);
    CHECK(watcher.calls == 5 && watcher.done == 0);
    mvrem_options_free(options);
    mvrem_model_free(model);
}

static void an_error_object_lends_its_callback_to_any_call(void) {
    mvrem_model *model = trial_model(TRIALS);
    mvrem_options *options = run_of(4, 5000, 1);
    mvrem_error *error = mvrem_error_new();
    mvrem_draws *draws;
    mvrem_warnings *warnings;
    struct watcher watcher = {pthread_self(), 0, 2, 0, 1};
    OK(mvrem_sample(model, options, &draws, error));
    OK(mvrem_error_set_progress(error, watch, &watcher, error));
    CHECK(mvrem_draws_warnings(draws, &warnings, error) == MVREM_ERROR_CANCELLED);
    CHECK(warnings == NULL && watcher.calls == 2 && watcher.done > 0);

    OK(mvrem_error_set_progress(error, NULL, NULL, NULL));
    OK(mvrem_draws_warnings(draws, &warnings, error));
    CHECK(watcher.calls == 2);
    mvrem_warnings_free(warnings);
    mvrem_draws_free(draws);
    mvrem_error_free(error);
    mvrem_options_free(options);
    mvrem_model_free(model);
}

static void a_cancelled_step_loses_no_draw(void) {
    enum { COUNT = 40000 };
    static double expected[COUNT * ROW], rows[COUNT * ROW];
    mvrem_model *model = trial_model(TRIALS);
    mvrem_options *options = run_of(1, 1, 1);
    mvrem_chain *plain, *watched;
    struct watcher watcher = {pthread_self(), 0, -1, 0, 0};
    size_t made = 0;
    OK(mvrem_chain_new(model, options, 0, &plain, NULL));
    OK(mvrem_chain_step(plain, COUNT, expected, COUNT * ROW, NULL));
    OK(mvrem_options_set_progress(options, watch, &watcher, NULL));
    OK(mvrem_chain_new(model, options, 0, &watched, NULL));
    mvrem_options_free(options);
    mvrem_model_free(model);

    CHECK(mvrem_chain_step(watched, COUNT, rows, COUNT * ROW, NULL) == MVREM_ERROR_CANCELLED);
    while (made < COUNT && !isnan(rows[made * ROW])) made++;
    CHECK(made > 0 && made < COUNT);
    watcher = (struct watcher){pthread_self(), 0, -1, 0, 1};
    OK(mvrem_chain_step(watched, COUNT - made, rows + made * ROW, (COUNT - made) * ROW, NULL));
    CHECK(memcmp(rows, expected, sizeof rows) == 0);
    mvrem_chain_free(plain);
    mvrem_chain_free(watched);
}

struct handles {
    mvrem_spec *spec;
    mvrem_model *model;
    mvrem_options *options;
    mvrem_chain *chain;
    mvrem_error *error;
    int calls;
};

// Uses the very handles of the call that it was called from, and then frees them.
static int32_t meddle(double done, void *data) {
    struct handles *handles = data;
    double row[ROW];
    (void)done;
    if (handles->chain) CHECK(mvrem_chain_step(handles->chain, 1, row, ROW, handles->error) == MVREM_ERROR_INVALID_ARGUMENT);
    if (handles->options) CHECK(mvrem_options_set_chains(handles->options, 0, handles->error) != MVREM_OK);
    mvrem_spec_free(handles->spec);
    mvrem_model_free(handles->model);
    mvrem_options_free(handles->options);
    mvrem_chain_free(handles->chain);
    *handles = (struct handles){NULL, NULL, NULL, NULL, handles->error, handles->calls + 1};
    return 0;
}

static double meddling_normal(double u, size_t n_values, void *data) {
    CHECK(n_values == 2 * TRIALS && u > 0);
    meddle(0, data);
    return -u / 2;
}

static void callbacks_may_use_and_free_what_the_call_was_given(void) {
    struct handles handles = {trial_spec(TRIALS), NULL, NULL, NULL, mvrem_error_new(), 0};
    mvrem_model *model;
    mvrem_options *options = run_of(2, 100, 1);
    mvrem_chain *chain;
    mvrem_draws *draws;
    double rows[3 * ROW];
    OK(mvrem_spec_set_generator(handles.spec, meddling_normal, &handles, NULL));
    OK(mvrem_model_new(handles.spec, &model, handles.error));
    CHECK(handles.spec == NULL);

    handles.calls = 0;
    OK(mvrem_sample(model, options, &draws, NULL));
    CHECK(handles.calls == 0); // The generator is never called again.
    mvrem_draws_free(draws);

    OK(mvrem_options_set_progress(options, meddle, &handles, NULL));
    OK(mvrem_chain_new(model, options, 0, &chain, NULL));
    handles.chain = chain;
    OK(mvrem_chain_step(chain, 3, rows, 3 * ROW, handles.error));
    CHECK(handles.chain == NULL && isfinite(rows[3 * ROW - 1]));

    handles.model = model;
    handles.options = options;
    OK(mvrem_sample(model, options, &draws, handles.error));
    CHECK(handles.model == NULL && *mvrem_error_message(handles.error) == '\0');
    mvrem_draws_free(draws);
    mvrem_error_free(handles.error);
}

int main(void) {
    progress_is_told_and_can_cancel(1);
    progress_is_told_and_can_cancel(3);
    an_error_object_lends_its_callback_to_any_call();
    a_cancelled_step_loses_no_draw();
    callbacks_may_use_and_free_what_the_call_was_given();
    return 0;
}
