// Eight host threads that share one model, one set of options and one set of draws get the serial results.

#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <string.h>

#include "check.h"

enum { THREADS = 8, DRAWS = 200 };

static mvrem_model *model;
static mvrem_options *options;
static mvrem_draws *shared;
static double serial[THREADS * DRAWS], serial_prediction[4];
static pthread_barrier_t start;

static void predict(const mvrem_draws *draws, double covariance[4]) {
    mvrem_joint_summary *prediction;
    OK(mvrem_draws_prediction(draws, &prediction, NULL));
    OK(mvrem_joint_summary_get(prediction, MVREM_JOINT_COVARIANCE, covariance, 4, NULL));
    mvrem_joint_summary_free(prediction);
}

static void *work(void *data) {
    const size_t index = *(size_t *)data;
    mvrem_chain *chain;
    mvrem_draws *own;
    double row[ROW], all[THREADS * DRAWS], covariance[4];
    pthread_barrier_wait(&start);

    predict(shared, covariance);
    CHECK(memcmp(covariance, serial_prediction, sizeof covariance) == 0);

    OK(mvrem_chain_new(model, options, index, &chain, NULL));
    for (size_t draw = 0; draw < DRAWS; draw++) {
        OK(mvrem_chain_step(chain, 1, row, ROW, NULL));
        CHECK(row[0] == serial[index * DRAWS + draw]);
    }
    mvrem_chain_free(chain);

    OK(mvrem_sample(model, options, &own, NULL));
    OK(mvrem_draws_copy(own, "mu[1]", all, THREADS * DRAWS, NULL));
    CHECK(memcmp(all, serial, sizeof all) == 0);
    mvrem_draws_free(own);
    return NULL;
}

int main(void) {
    pthread_t threads[THREADS];
    size_t indices[THREADS];
    mvrem_draws *draws;
    model = trial_model(TRIALS);
    options = run_of(THREADS, DRAWS, 1);
    OK(mvrem_sample(model, options, &draws, NULL));
    OK(mvrem_draws_copy(draws, "mu[1]", serial, THREADS * DRAWS, NULL));
    predict(draws, serial_prediction);
    mvrem_draws_free(draws);

    // These draws have computed nothing yet, so the threads meet in their caches.
    OK(mvrem_sample(model, options, &shared, NULL));
    CHECK(pthread_barrier_init(&start, NULL, THREADS) == 0);
    for (size_t i = 0; i < THREADS; i++) {
        indices[i] = i;
        CHECK(pthread_create(&threads[i], NULL, work, &indices[i]) == 0);
    }
    for (size_t i = 0; i < THREADS; i++) CHECK(pthread_join(threads[i], NULL) == 0);
    mvrem_draws_free(shared);
    mvrem_options_free(options);
    mvrem_model_free(model);
    return 0;
}
