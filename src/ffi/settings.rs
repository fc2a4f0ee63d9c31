//! The settings of an analysis, and the table that describes them.

use super::options::{callback, mvrem_progress_fn};
use super::prelude::*;
use crate::Settings;
use crate::model::element;
use crate::render::json;
use crate::settings::Spelling;

/// A setting's name: the long flag of `mvrem fit` without its dashes.
pub const MVREM_SETTING_NAME: i32 = 500;
/// The heading under which it is listed, such as "Sampling".
pub const MVREM_SETTING_TOPIC: i32 = 501;
/// What its value is, or each item of it: "flag", "integer", "number", "text", "choice" or "table".
pub const MVREM_SETTING_KIND: i32 = 502;
/// "true" if one value holds several items with commas between them, and otherwise "false". Within an item, a
/// backslash stands before a comma or a backslash.
pub const MVREM_SETTING_LIST: i32 = 503;
/// "true" if setting it again adds a value, and "false" if that replaces it.
pub const MVREM_SETTING_REPEATABLE: i32 = 504;
/// The value that holds unless it is set; empty if there is none, or if it depends on the data.
pub const MVREM_SETTING_DEFAULT: i32 = 505;
/// The values that a "choice" takes, with commas between them; empty for the other kinds.
pub const MVREM_SETTING_CHOICES: i32 = 506;
/// What stands for its value in a synopsis, such as "N"; empty for a flag.
pub const MVREM_SETTING_VALUE_NAME: i32 = 507;
/// What it does, in one line.
pub const MVREM_SETTING_HELP: i32 = 508;

/// How a table is read, which model is fitted and which results are given: the flags of `mvrem fit`. A call that
/// takes settings copies them, and takes NULL for the defaults.
pub struct mvrem_settings(Settings);

/// Does `work` with a copy of the settings, or the defaults for null, and spells its refusal as they say. A callback is
/// free to change or free the original.
pub unsafe fn with<T>(
    settings: *const mvrem_settings,
    work: impl FnOnce(&Settings) -> Result<T>,
) -> Result<T> {
    let copy = if settings.is_null() { Settings::new() } else { borrow(settings, "settings")?.0.clone() };
    work(&copy).map_err(|error| error.reworded(&|text| copy.spelling.of(text)))
}

/// Guards a change to the settings, and spells its refusal as they say.
unsafe fn change(
    settings: *mut mvrem_settings,
    error: *mut mvrem_error,
    edit: &dyn Fn(&mut Settings) -> Result<()>,
) -> i32 {
    guard(error, &|| {
        let settings = &mut borrow_mut(settings, "settings")?.0;
        edit(settings).map_err(|error| error.reworded(&|text| settings.spelling.of(text)))
    })
}

/// Gets the number of settings that this library has.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_settings_count(out: *mut size_t, error: *mut mvrem_error) -> i32 {
    get(out, error, &|| Ok(Settings::list().len()))
}

/// Writes a property of the setting at `index`: one of MVREM_SETTING_. Indices may change between versions.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_settings_describe(
    index: size_t,
    property: i32,
    out: *mut c_char,
    out_len: size_t,
    needed: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    let describe = || -> Result<String> {
        let setting = *element(&Settings::list(), index, "setting")?;
        Ok(match property {
            MVREM_SETTING_NAME => setting.name().to_owned(),
            MVREM_SETTING_TOPIC => setting.topic().to_owned(),
            MVREM_SETTING_KIND => setting.kind().name().to_owned(),
            MVREM_SETTING_LIST => setting.is_list().to_string(),
            MVREM_SETTING_REPEATABLE => setting.is_repeatable().to_string(),
            MVREM_SETTING_DEFAULT => setting.default_value().unwrap_or_default().to_owned(),
            MVREM_SETTING_CHOICES => setting.choices().join(","),
            MVREM_SETTING_VALUE_NAME => setting.value_name().to_owned(),
            MVREM_SETTING_HELP => setting.help().to_owned(),
            _ => return Err(unknown(property, "SETTING")),
        })
    };
    write(out, out_len, needed, error, &describe)
}

/// Writes all of that as JSON: an array with an object for each setting, whose keys are "name", "topic", "kind",
/// "list", "repeatable", "default", "choices", "value_name" and "help".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_settings_list(
    out: *mut c_char,
    out_len: size_t,
    needed: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    write(out, out_len, needed, error, &|| json::table_of_settings().text())
}

/// Makes the default settings. They are those of the command, but for one thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_settings_new(out: *mut *mut mvrem_settings, error: *mut mvrem_error) -> i32 {
    create(out, error, &|| Ok(mvrem_settings(Settings::new())))
}

/// Sets a long flag of `mvrem fit`, named without its dashes: ("prior", "jeffreys"), ("leave-one-out", "true").
/// Numbers have a decimal point, whatever the locale. A repeatable setting gains the value, and any other is
/// replaced. Whether the settings agree with each other is checked when they are used.
///
/// The library reads and writes no file, so the flags that name outputs are formats of mvrem_analysis_render.
/// "input-name" says what results and messages call the table. MVREM_ERROR_UNSUPPORTED: "simd" names an
/// instruction set that this processor lacks.
///
/// Errors and warnings call a setting by its name, as in `leave-one-out`. After ("spelling", "keywords") those that come
/// of these settings say `leave_one_out`. What mvrem_analysis_render writes keeps the flags of the command.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_settings_set(
    settings: *mut mvrem_settings,
    name: *const c_char,
    value: *const c_char,
    error: *mut mvrem_error,
) -> i32 {
    change(settings, error, &|settings| match (text(name, "name")?, text(value, "value")?) {
        ("spelling", value) => Spelling::named(value).map(|spelling| settings.spelling = spelling),
        (name, value) => settings.set(name, value),
    })
}

/// Gives the contents of a second file to a setting of the kind "table", such as "correlation-table". Messages call
/// it by the value that mvrem_settings_set gives the same setting, if any.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_settings_set_table(
    settings: *mut mvrem_settings,
    name: *const c_char,
    bytes: *const u8,
    len: size_t,
    error: *mut mvrem_error,
) -> i32 {
    change(settings, error, &|settings| settings.set_table(text(name, "name")?, input(bytes, len, "bytes")?))
}

/// Sets the progress callback, or removes it if `progress` is NULL. `data` is handed to it and may be NULL.
///
/// It is told the share of the whole analysis that is done, only inside mvrem_analysis_from_table, _from_spec,
/// mvrem_verify and mvrem_validate, and on that call's thread. Both must stay valid while these settings are used for
/// those. What they make does not keep them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_settings_set_progress(
    settings: *mut mvrem_settings,
    progress: mvrem_progress_fn,
    data: *mut c_void,
    error: *mut mvrem_error,
) -> i32 {
    change(settings, error, &|settings| match callback(progress, data) {
        Some(progress) => Ok(settings.set_progress(progress)),
        None => Ok(settings.clear_progress()),
    })
}

/// Frees settings. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_settings_free(settings: *mut mvrem_settings) {
    free(settings)
}
