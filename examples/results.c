// A made-up comparison that is built in memory, and its results as numbers:  results [estimator reml] [separately true]
#include <mvrem.h>
#include <stdio.h>

enum { LABS = 6, P = 2, ROWS = LABS * P };

int main(int argc, char **argv) {
    const char *labs[LABS] = {"A", "B", "C", "D", "E", "007"}, *columns[] = {"D", "U(D)", "passes own", "passes among others"};
    const double x[LABS][P] = {{10.1, 5.2}, {9.8, 4.9}, {10.2, 5.0}, {10.0, 5.3}, {9.9, 4.8}, {16.0, 5.1}};
    const double covariance[P * P] = {0.04, 0.01, 0.01, 0.09};
    double value[P], expanded[P], degrees[4][ROWS];
    char name[100], text[2000];
    size_t warnings = 0;
    mvrem_error *error = mvrem_error_new();
    mvrem_spec *spec = NULL;
    mvrem_settings *settings = NULL;
    mvrem_analysis *analysis = NULL;

    int failed = mvrem_spec_new(P, &spec, error) || mvrem_settings_new(&settings, error);
    for (int i = 0; i < LABS; i++) failed = failed || mvrem_spec_add_study(spec, labs[i], x[i], P, covariance, P * P, error);
    for (int i = 2; i < argc; i += 2) failed = failed || mvrem_settings_set(settings, argv[i - 1], argv[i], error);
    failed = failed || mvrem_analysis_from_spec(spec, settings, &analysis, error) ||
             mvrem_analysis_numbers(analysis, "reference-value", "value", value, P, error) ||
             mvrem_analysis_numbers(analysis, "reference-value", "U", expanded, P, error) ||
             mvrem_analysis_rows(analysis, "warnings", &warnings, error);
    for (int k = 0; k < 4; k++) failed = failed || mvrem_analysis_numbers(analysis, "equivalence", columns[k], degrees[k], ROWS, error);

    for (int j = 0; j < P && !failed; j++) printf("consensus x%d %.17g %.17g\n", j + 1, value[j], expanded[j]);
    for (size_t row = 0; row < ROWS && !failed; row++) {
        failed = mvrem_analysis_text(analysis, "equivalence", "laboratory", row, name, sizeof name, NULL, error) ||
                 mvrem_analysis_text(analysis, "equivalence", "outcome", row, text, sizeof text, NULL, error);
        if (!failed) printf("%s %s %.17g %.17g %g %g\n", name, text, degrees[0][row], degrees[1][row], degrees[2][row], degrees[3][row]);
    }
    for (size_t row = 0; row < warnings && !failed; row++)
        if (!(failed = mvrem_analysis_text(analysis, "warnings", "message", row, text, sizeof text, NULL, error))) printf("warning: %s\n", text);
    if (failed) fprintf(stderr, "error: %s\n", mvrem_error_message(error));
    mvrem_analysis_free(analysis), mvrem_settings_free(settings), mvrem_spec_free(spec), mvrem_error_free(error);
    return failed != 0;
}
