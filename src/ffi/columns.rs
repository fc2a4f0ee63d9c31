//! A host's own columns as a table.

use super::prelude::*;
use crate::numeric::memory;
use crate::read::packed::{Value, pack};

/// Packs named columns of one length into bytes that serve wherever those of a file do: in mvrem_analysis_from_table,
/// mvrem_spec_read and mvrem_settings_set_table. The names are the headings that a file would have, and a first column
/// with an empty name holds the names of the rows. Numbers keep their bits, and text is neither split nor decoded.
///
/// `numbers` has the cells column after column, with NaN for an empty one. `texts` has the same length, or 0; where it
/// holds no NULL, that text is the cell. A value with more digits than a double can be given as text.
///
/// The table is the *needed - 1 bytes before the final NUL. It is for this version of the library, and not to be stored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mvrem_pack_columns(
    names: *const *const c_char,
    names_len: size_t,
    numbers: *const c_double,
    numbers_len: size_t,
    texts: *const *const c_char,
    texts_len: size_t,
    out: *mut c_char,
    out_len: size_t,
    needed: *mut size_t,
    error: *mut mvrem_error,
) -> i32 {
    write(out, out_len, needed, error, &|| {
        let (names, numbers) = (input(names, names_len, "names")?, input(numbers, numbers_len, "numbers")?);
        let texts = input(texts, texts_len, "texts")?;
        let rows = numbers.len().checked_div(names.len()).unwrap_or(0);
        if rows * names.len() != numbers.len() || ![0, numbers.len()].contains(&texts.len()) {
            refuse!(
                InvalidArgument,
                "there are {names_len} names, {numbers_len} numbers and {texts_len} texts. Give a number for each \
                     cell, and as many texts or none."
            );
        }
        let names = memory::try_collect(names.iter().map(|&name| text(name, "names")))?;
        let cell = |row: usize, column: usize| {
            let at = column * rows + row;
            let text = texts.get(at).map_or(Ok(None), |&cell| optional_text(cell, "texts"))?;
            Ok(text.map_or(Value::Number(numbers[at]), Value::Text))
        };
        pack(&names, rows, cell)
    })
}
