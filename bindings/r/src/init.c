// The calls of R into the library.
//
// An R error is a long jump. None may cross the library, and none may lose a handle. So every handle belongs to an
// external pointer from the start, and the progress callback holds a jump back until the library has returned.

#define R_NO_REMAP
#include <R.h>
#include <R_ext/Rdynload.h>
#include <Rinternals.h>
#include <limits.h>
#include <setjmp.h>
#include <string.h>

#include "mvrem.h"

// What one call may need. All of it goes when R collects the external pointer.
typedef struct {
    mvrem_error *error;
    mvrem_settings *settings;
    mvrem_analysis *analysis;
    mvrem_audit *audit;
    mvrem_draws *draws;
    mvrem_model *model;
    mvrem_warnings *warnings;
} handles;

static void release(SEXP pointer) {
    handles *own = R_ExternalPtrAddr(pointer);
    if (!own) return;
    mvrem_error_free(own->error);
    mvrem_settings_free(own->settings);
    mvrem_analysis_free(own->analysis);
    mvrem_audit_free(own->audit);
    mvrem_draws_free(own->draws);
    mvrem_model_free(own->model);
    mvrem_warnings_free(own->warnings);
    R_Free(own);
    R_ClearExternalPtr(pointer);
}

static SEXP new_handles(handles **out) {
    SEXP pointer = PROTECT(R_MakeExternalPtr(NULL, R_NilValue, R_NilValue));
    R_RegisterCFinalizer(pointer, release);
    *out = R_Calloc(1, handles);
    R_SetExternalPtrAddr(pointer, *out);
    (*out)->error = mvrem_error_new();
    UNPROTECT(1);
    return pointer;
}

static const mvrem_analysis *analysis_of(SEXP pointer) {
    const handles *own = R_ExternalPtrAddr(pointer);
    return own ? own->analysis : NULL;
}

static const char *utf8(SEXP strings, R_xlen_t index) { return Rf_translateCharUTF8(STRING_ELT(strings, index)); }

// Hands a failure to the R function `refuse`, with the warnings that came before it.
static void check(int32_t status, handles *own) {
    if (status == MVREM_OK) return;
    size_t count = 0, length;
    if (mvrem_error_warnings(own->error, &own->warnings, NULL) == MVREM_OK) mvrem_warnings_count(own->warnings, &count, NULL);
    SEXP warnings = PROTECT(Rf_allocVector(STRSXP, (R_xlen_t)count));
    for (size_t i = 0; i < count && mvrem_warnings_message(own->warnings, i, NULL, 0, &length, NULL) == MVREM_OK; i++) {
        char *text = R_alloc(length, 1);
        if (mvrem_warnings_message(own->warnings, i, text, length, NULL, NULL) == MVREM_OK)
            SET_STRING_ELT(warnings, (R_xlen_t)i, Rf_mkCharCE(text, CE_UTF8));
    }
    SEXP message = PROTECT(Rf_ScalarString(Rf_mkCharCE(mvrem_error_message(own->error), CE_UTF8)));
    SEXP code = PROTECT(Rf_ScalarInteger(status)), package = PROTECT(Rf_mkString("mvrem"));
    SEXP call = PROTECT(Rf_lang4(Rf_install("refuse"), message, code, warnings));
    Rf_eval(call, R_FindNamespace(package));
    UNPROTECT(5);
}

typedef struct {
    SEXP progress, continuation;
    double done, told;
    int declined, jumped;
    jmp_buf back;
} watcher;

static SEXP ask_r(void *data) {
    watcher *watch = data;
    R_CheckUserInterrupt();
    if (watch->progress != R_NilValue && (watch->done >= watch->told + 0.01 || (watch->done == 1 && watch->told < 1))) {
        watch->told = watch->done;
        SEXP done = PROTECT(Rf_ScalarReal(watch->done)), call = PROTECT(Rf_lang2(watch->progress, done));
        SEXP answer = Rf_eval(call, R_GlobalEnv);
        watch->declined = Rf_isLogical(answer) && XLENGTH(answer) == 1 && !LOGICAL(answer)[0];
        UNPROTECT(2);
    }
    return R_NilValue;
}

static void hold_back(void *data, Rboolean jumping) {
    watcher *watch = data;
    watch->jumped = jumping;
    if (jumping) longjmp(watch->back, 1);
}

static int32_t on_progress(double done, void *data) {
    watcher *watch = data;
    if (watch->jumped || watch->declined) return 1;
    watch->done = done;
    if (setjmp(watch->back)) return 1;
    R_UnwindProtect(ask_r, watch, hold_back, watch, watch->continuation);
    return watch->declined;
}

// Ends a call that was watched: the error forgets the watcher, and a jump that was held back goes on.
static void check_watched(int32_t status, const watcher *watch, handles *own) {
    mvrem_error_set_progress(own->error, NULL, NULL, NULL);
    if (watch->jumped) R_ContinueUnwind(watch->continuation);
    check(status, own);
}

static int32_t perform(const char *task, const uint8_t *bytes, size_t length, handles *own) {
    if (strcmp(task, "validate") == 0) return mvrem_validate(own->settings, &own->audit, own->error);
    if (strcmp(task, "verify") == 0) return mvrem_verify(bytes, length, own->settings, &own->audit, own->error);
    return mvrem_analysis_from_table(bytes, length, own->settings, &own->analysis, own->error);
}

// `contents` has NULL for each setting, or the bytes of a second table.
static SEXP run(SEXP task, SEXP table, SEXP names, SEXP values, SEXP contents, SEXP progress) {
    handles *own;
    SEXP pointer = PROTECT(new_handles(&own));
    watcher watch = {.progress = progress, .continuation = PROTECT(R_MakeUnwindCont()), .told = -1};
    check(mvrem_settings_new(&own->settings, own->error), own);
    check(mvrem_settings_set(own->settings, "spelling", "keywords", own->error), own);
    for (R_xlen_t i = 0; i < Rf_xlength(names); i++) {
        SEXP bytes = VECTOR_ELT(contents, i);
        check(mvrem_settings_set(own->settings, utf8(names, i), utf8(values, i), own->error), own);
        if (bytes == R_NilValue) continue;
        check(mvrem_settings_set_table(own->settings, utf8(names, i), RAW(bytes), (size_t)XLENGTH(bytes), own->error), own);
    }
    check(mvrem_settings_set_progress(own->settings, on_progress, &watch, own->error), own);
    check_watched(perform(utf8(task, 0), RAW(table), (size_t)XLENGTH(table), own), &watch, own);
    UNPROTECT(2);
    return pointer;
}

// A pointer that was saved and loaded again is empty.
static SEXP is_alive(SEXP pointer) { return Rf_ScalarLogical(analysis_of(pointer) != NULL); }

// The bytes before the final NUL.
static SEXP raw(const char *text, size_t length) {
    SEXP bytes = Rf_allocVector(RAWSXP, (R_xlen_t)length - 1);
    if (length > 1) memcpy(RAW(bytes), text, length - 1);
    return bytes;
}

static int32_t write_out(SEXP result, const char *format, char *out, size_t out_len, size_t *needed, mvrem_error *error) {
    const handles *own = R_ExternalPtrAddr(result);
    if (own && own->audit) return mvrem_audit_render(own->audit, format, out, out_len, needed, error);
    return mvrem_analysis_render(analysis_of(result), format, out, out_len, needed, error);
}

static SEXP render(SEXP result, SEXP format) {
    handles *own;
    PROTECT(new_handles(&own));
    watcher watch = {.progress = R_NilValue, .continuation = PROTECT(R_MakeUnwindCont())};
    size_t length;
    // The call that asks for the length does the work, so that is the one which an interrupt cancels.
    mvrem_error_set_progress(own->error, on_progress, &watch, NULL);
    check_watched(write_out(result, utf8(format, 0), NULL, 0, &length, own->error), &watch, own);
    char *text = R_alloc(length, 1);
    check(write_out(result, utf8(format, 0), text, length, NULL, own->error), own);
    UNPROTECT(2);
    return raw(text, length);
}

static SEXP list_settings(void) {
    handles *own;
    PROTECT(new_handles(&own));
    size_t length;
    check(mvrem_settings_list(NULL, 0, &length, own->error), own);
    char *text = R_alloc(length, 1);
    check(mvrem_settings_list(text, length, NULL, own->error), own);
    UNPROTECT(1);
    return raw(text, length);
}

static const char **c_strings(SEXP strings) {
    const char **all = (const char **)R_alloc((size_t)XLENGTH(strings), sizeof *all);
    for (R_xlen_t i = 0; i < XLENGTH(strings); i++) all[i] = STRING_ELT(strings, i) == NA_STRING ? NULL : utf8(strings, i);
    return all;
}

// `numbers` and `texts` have a column for each name. A cell is its number where its text is NA.
static SEXP pack(SEXP names, SEXP numbers, SEXP texts) {
    handles *own;
    PROTECT(new_handles(&own));
    const char **headings = c_strings(names), **words = c_strings(texts);
    size_t columns = (size_t)XLENGTH(names), cells = (size_t)XLENGTH(numbers), length;
    check(mvrem_pack_columns(headings, columns, REAL(numbers), cells, words, cells, NULL, 0, &length, own->error), own);
    char *bytes = R_alloc(length, 1);
    check(mvrem_pack_columns(headings, columns, REAL(numbers), cells, words, cells, bytes, length, NULL, own->error), own);
    UNPROTECT(1);
    return raw(bytes, length);
}

static SEXP column(SEXP analysis, SEXP table, SEXP heading, SEXP as_text) {
    handles *own;
    PROTECT(new_handles(&own));
    watcher watch = {.progress = R_NilValue, .continuation = PROTECT(R_MakeUnwindCont())};
    const mvrem_analysis *source = analysis_of(analysis);
    const char *in = utf8(table, 0), *name = utf8(heading, 0);
    size_t count, length;
    // This call makes the table, so that is the one which an interrupt cancels.
    mvrem_error_set_progress(own->error, on_progress, &watch, NULL);
    check_watched(mvrem_analysis_rows(source, in, &count, own->error), &watch, own);
    SEXP cells = PROTECT(Rf_allocVector(Rf_asLogical(as_text) ? STRSXP : REALSXP, (R_xlen_t)count));
    if (Rf_isReal(cells)) check(mvrem_analysis_numbers(source, in, name, REAL(cells), count, own->error), own);
    for (size_t row = 0; Rf_isString(cells) && row < count; row++) {
        check(mvrem_analysis_text(source, in, name, row, NULL, 0, &length, own->error), own);
        char *text = R_alloc(length, 1);
        check(mvrem_analysis_text(source, in, name, row, text, length, NULL, own->error), own);
        SET_STRING_ELT(cells, (R_xlen_t)row, Rf_mkCharCE(text, CE_UTF8));
    }
    UNPROTECT(3);
    return cells;
}

// A matrix of iterations by chains for each variable, under its name.
static SEXP draws(SEXP analysis) {
    handles *own;
    SEXP pointer = PROTECT(new_handles(&own));
    size_t chains, per_chain, count, length;
    check(mvrem_analysis_draws(analysis_of(analysis), &own->draws, own->error), own);
    check(mvrem_draws_model(own->draws, &own->model, own->error), own);
    check(mvrem_draws_chains(own->draws, &chains, own->error), own);
    check(mvrem_draws_per_chain(own->draws, &per_chain, own->error), own);
    check(mvrem_model_variables(own->model, &count, own->error), own);
    if (per_chain > INT_MAX) Rf_error("the chains are too long for a matrix of R.");
    SEXP matrices = PROTECT(Rf_allocVector(VECSXP, (R_xlen_t)count)), names = PROTECT(Rf_allocVector(STRSXP, (R_xlen_t)count));
    for (size_t i = 0; i < count; i++) {
        check(mvrem_model_variable_name(own->model, i, NULL, 0, &length, own->error), own);
        char *name = R_alloc(length, 1);
        check(mvrem_model_variable_name(own->model, i, name, length, NULL, own->error), own);
        SET_STRING_ELT(names, (R_xlen_t)i, Rf_mkCharCE(name, CE_UTF8));
        SEXP matrix = SET_VECTOR_ELT(matrices, (R_xlen_t)i, Rf_allocMatrix(REALSXP, (int)per_chain, (int)chains));
        check(mvrem_draws_copy(own->draws, name, REAL(matrix), per_chain * chains, own->error), own);
    }
    Rf_setAttrib(matrices, R_NamesSymbol, names);
    release(pointer);
    UNPROTECT(3);
    return matrices;
}

#define CALL(name, arguments) {#name, (DL_FUNC)(void (*)(void))name, arguments}

void R_init_mvrem(DllInfo *library) {
    static const R_CallMethodDef calls[] = {
        CALL(run, 6), CALL(is_alive, 1), CALL(render, 2), CALL(list_settings, 0), CALL(draws, 1),
        CALL(pack, 3), CALL(column, 4), {NULL, NULL, 0},
    };
    R_registerRoutines(library, NULL, calls, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
}
