// A plugin that fits on worker threads, for unload.c.

#include "check.h"

void plugin_fit(void);

void plugin_fit(void) {
    mvrem_model *model = trial_model(TRIALS);
    mvrem_options *options = run_of(2, 100, 2);
    mvrem_draws *draws;
    OK(mvrem_sample(model, options, &draws, NULL));
    mvrem_draws_free(draws);
    mvrem_options_free(options);
    mvrem_model_free(model);
}
