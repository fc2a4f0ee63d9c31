// From a spreadsheet's export to what `mvrem fit` writes:  analyse ringversuch.csv text|json|html [NAME VALUE]...
#include <mvrem.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    static uint8_t buffer[MVREM_MAX_FILE_BYTES + 1];
    FILE *file = argc > 2 && argc % 2 ? fopen(argv[1], "rb") : NULL;
    if (!file) return fputs("usage: analyse FILE FORMAT [NAME VALUE]...\n", stderr), 2;
    size_t len = fread(buffer, 1, sizeof buffer, file), size = 0;
    fclose(file);

    mvrem_error *error = mvrem_error_new();
    mvrem_settings *settings = NULL;
    mvrem_analysis *analysis = NULL;
    char *out = NULL;
    int failed = mvrem_settings_new(&settings, error) || mvrem_settings_set(settings, "input-name", argv[1], error);
    for (int i = 3; i < argc && !failed; i += 2) failed = mvrem_settings_set(settings, argv[i], argv[i + 1], error);
    failed = failed || mvrem_analysis_from_table(buffer, len, settings, &analysis, error) ||
             mvrem_analysis_render(analysis, argv[2], NULL, 0, &size, error) ||
             mvrem_analysis_render(analysis, argv[2], out = malloc(size), size, NULL, error);
    if (failed) fprintf(stderr, "error: %s\n", mvrem_error_message(error));
    else fwrite(out, 1, size - 1, stdout);

    mvrem_warnings *warnings = NULL;
    if (failed) mvrem_error_warnings(error, &warnings, NULL);
    else mvrem_analysis_warnings(analysis, &warnings, NULL);
    for (size_t i = 0; mvrem_warnings_message(warnings, i, (char *)buffer, sizeof buffer, NULL, NULL) == MVREM_OK; i++)
        fprintf(stderr, "warning: %s\n", (char *)buffer);

    free(out), mvrem_warnings_free(warnings), mvrem_analysis_free(analysis);
    mvrem_settings_free(settings), mvrem_error_free(error);
    return failed != 0;
}
