// Prints every draw of every variable for the hypertension data: 4 chains of 1000, seed 7.

#include "check.h"

enum { DRAWS = 4000, VARIABLES = 8 };

int main(void) {
    static double columns[VARIABLES][DRAWS];
    mvrem_model *model = trial_model(TRIALS);
    mvrem_options *options = run_of(4, DRAWS / 4, 2);
    mvrem_draws *draws;
    OK(mvrem_options_set_seed(options, 7, NULL));
    OK(mvrem_sample(model, options, &draws, NULL));
    for (size_t j = 0; j < VARIABLES; j++) {
        char name[16];
        OK(mvrem_model_variable_name(model, j, name, sizeof name, NULL, NULL));
        OK(mvrem_draws_copy(draws, name, columns[j], DRAWS, NULL));
    }
    for (size_t i = 0; i < DRAWS; i++)
        for (size_t j = 0; j < VARIABLES; j++) printf("%.17g%c", columns[j][i], j + 1 < VARIABLES ? ',' : '\n');
    mvrem_draws_free(draws);
    mvrem_options_free(options);
    mvrem_model_free(model);
    return 0;
}
