//! The reading of a table, and the whole analysis.

use std::cell::Cell;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::draws::mvrem_draws;
use super::pointer::text_out;
use super::prelude::*;
use super::settings::{mvrem_settings, with};
use super::spec::mvrem_spec;
use super::warnings::mvrem_warnings;
use crate::model::element;
use crate::{Analysis, Spec};

/// All that `mvrem fit` computes. It never changes, so threads can share it.
pub struct mvrem_analysis {
    analysis: Analysis,
    /// A format whose length was asked for, and its bytes, until they are fetched.
    measured: Mutex<Option<(String, Vec<u8>)>>,
    /// The columns that were read as text, by table and column, as a host reads them cell by cell.
    texts: Mutex<HashMap<[String; 2], Arc<Vec<String>>>>,
}

fn handle(analysis: Analysis) -> mvrem_analysis {
    mvrem_analysis { analysis, measured: Mutex::default(), texts: Mutex::default() }
}

impl mvrem_analysis {
    fn texts(&self, table: &str, column: &str) -> Result<Arc<Vec<String>>> {
        let (known, key) =
            (|| self.texts.lock().unwrap_or_else(PoisonError::into_inner), [table, column].map(String::from));
        let found = known().get(&key).cloned();
        let read =
            || self.analysis.spelled_texts(table, column, self.analysis.settings.spelling).map(Arc::new);
        let cells = found.map_or_else(read, Ok)?;
        known().insert(key, Arc::clone(&cells));
        Ok(cells)
    }
}

/// Reads the `len` bytes of a table, in any of the forms that `mvrem fit` takes, and gives the spec the model of
/// `settings`, which may be NULL. mvrem_error_warnings then has what a person should check in the table, whether it
/// was read or refused. MVREM_ERROR_INVALID_DATA: the table cannot be read, or could be read in two ways.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_spec_read(
    bytes: *const u8,
    len: size_t,
    settings: *const mvrem_settings,
    out: *mut *mut mvrem_spec,
    error: *mut mvrem_error,
) -> i32 {
    let warnings = Cell::new(None);
    let status = create(out, error, &|| {
        with(settings, |settings| {
            let (spec, found) = Spec::read(input(bytes, len, "bytes")?, settings)?;
            warnings.set(Some(settings.spelling.of_warnings(&found)?));
            Ok(mvrem_spec(spec))
        })
    });
    if let (Some(error), Some(warnings)) = (error.as_mut(), warnings.take()) {
        error.warnings = warnings;
    }
    status
}

/// Reads a table and analyses it, as `mvrem fit` does. `settings` may be NULL. A result that cannot be given while
/// the others can is no failure: read mvrem_analysis_warnings.
///
/// The statuses are those of mvrem_spec_read, mvrem_model_new and mvrem_sample. After any of them,
/// mvrem_error_warnings has the warnings that came before.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_analysis_from_table(
    bytes: *const u8,
    len: size_t,
    settings: *const mvrem_settings,
    out: *mut *mut mvrem_analysis,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| {
        with(settings, |settings| Analysis::from_table(input(bytes, len, "bytes")?, settings)).map(handle)
    })
}

/// The same for a copy of a spec. It keeps its model where `settings` do not choose another. Of the settings for
/// input it takes only "exclude", as nothing is read, and refuses the others. A generator is called inside this call, and never later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_analysis_from_spec(
    spec: *const mvrem_spec,
    settings: *const mvrem_settings,
    out: *mut *mut mvrem_analysis,
    error: *mut mvrem_error,
) -> i32 {
    create(out, error, &|| {
        // The copy lets a callback change or free the spec.
        let spec = borrow(spec, "spec")?.0.try_clone()?;
        with(settings, |settings| Analysis::from_spec(&spec, settings)).map(handle)
    })
}

/// Makes a copy of its spec: the studies as they were read, and the model. MVREM_ERROR_UNDEFINED: the outcomes were
/// fitted separately, or their values have more digits than a double.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_analysis_spec(
    analysis: *const mvrem_analysis,
    out: *mut *mut mvrem_spec,
    error: *mut mvrem_error,
) -> i32 {
    let none = "there is no one spec of separate outcomes, nor of values with more digits than a double. Read the tables.";
    create(out, error, &|| {
        defined(borrow(analysis, "analysis")?.analysis.spec(), none)?.try_clone().map(mvrem_spec)
    })
}

/// Makes a new handle to its draws, from which every result can be read as numbers. MVREM_ERROR_UNDEFINED: the
/// estimator is a classical one, or it has no spec.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_analysis_draws(
    analysis: *const mvrem_analysis,
    out: *mut *mut mvrem_draws,
    error: *mut mvrem_error,
) -> i32 {
    let none = "this analysis keeps no draws that doubles can hold. Read its tables.";
    let share = |analysis: &Analysis| defined(analysis.spec().and(analysis.shared_draws()).cloned(), none);
    create(out, error, &|| share(&borrow(analysis, "analysis")?.analysis).map(mvrem_draws))
}

/// Makes the list of all that a reader should know about it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_analysis_warnings(
    analysis: *const mvrem_analysis,
    out: *mut *mut mvrem_warnings,
    error: *mut mvrem_error,
) -> i32 {
    let list =
        |analysis: &Analysis| analysis.settings.spelling.of_warnings(analysis.warnings()).map(mvrem_warnings);
    create(out, error, &|| list(&borrow(analysis, "analysis")?.analysis))
}

/// The number of rows of a table. The table "columns" lists the tables that this analysis has, with the name and the
/// type of each column. "warnings" is always there. MVREM_ERROR_INVALID_ARGUMENT: it has no such table.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_analysis_rows(
    analysis: *const mvrem_analysis,
    table: *const c_char,
    out: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    get(out, error, &|| borrow(analysis, "analysis")?.analysis.rows(text(table, "table")?))
}

/// Writes one number for each row of a column, such as "U(D)" of "equivalence": NaN where there is none, and 1 or 0 for a
/// verdict. A value with more digits than a double comes less the origin in the row's column "origin".
/// MVREM_ERROR_INVALID_ARGUMENT: there is no such column, or it holds text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_analysis_numbers(
    analysis: *const mvrem_analysis,
    table: *const c_char,
    column: *const c_char,
    out: *mut c_double,
    out_len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    fill(out, out_len, error, &|| {
        borrow(analysis, "analysis")?.analysis.numbers(text(table, "table")?, text(column, "column")?)
    })
}

/// Writes one cell as text: a label, a unit or a message as it was given, a number with all its digits, "yes" or "no" for a
/// verdict, and "" where there is nothing. Rows count from 0. Lengths are as in mvrem_warnings_message.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_analysis_text(
    analysis: *const mvrem_analysis,
    table: *const c_char,
    column: *const c_char,
    row: size_t,
    out: *mut c_char,
    out_len: size_t,
    needed: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| {
        let cells = borrow(analysis, "analysis")?.texts(text(table, "table")?, text(column, "column")?)?;
        text_out(element(&cells, row, "row")?.as_bytes(), out, out_len, needed)
    })
}

/// Writes it in a format. "text", "json" and "html" are, byte for byte, what `mvrem fit` writes. "list" gives the
/// names of all formats of this analysis, one to a line: also "xlsx" and "tex" with all tables, NAME.csv for each
/// table and NAME.svg for each plot. The workbook is not text: it is the *needed - 1 bytes before the final NUL.
/// "json:KEY", as in "json:consensus", gives the value of one key of the record.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_analysis_render(
    analysis: *const mvrem_analysis,
    format: *const c_char,
    out: *mut c_char,
    out_len: size_t,
    needed: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    guard(error, &|| {
        let (handle, format) = (borrow(analysis, "analysis")?, text(format, "format")?);
        let measured = || handle.measured.lock().unwrap_or_else(PoisonError::into_inner);
        let known = measured().take().filter(|(name, _)| name == format);
        let bytes = known.map_or_else(|| handle.analysis.render(format), |(_, bytes)| Ok(bytes))?;
        let written = text_out(&bytes, out, out_len, needed);
        if out_len <= bytes.len() {
            *measured() = Some((format.to_owned(), bytes));
        }
        written
    })
}

/// Frees an analysis. NULL is allowed. What was made from it stays valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_analysis_free(analysis: *mut mvrem_analysis) {
    free(analysis)
}
