//! The account of a JSON record that stands in place of a table.

use super::reading::{Form, Reading, without_folders};

impl Reading {
    /// It takes over what the record says of its own `table`: the name and the SHA-256, the notes and the warnings.
    pub fn of_record(
        file: String,
        table: Option<(String, String)>,
        notes: Vec<String>,
        warnings: Vec<String>,
    ) -> Self {
        let mut reading = Self::new(file);
        (reading.form, reading.encoding) = (Form::Record, "UTF-8");
        if let Some((path, sum)) = table {
            let name = without_folders(&path);
            reading.notes.push(format!("the record was made from {name:?}, whose SHA-256 is {sum}."));
        }
        reading.notes.extend(notes);
        warnings.into_iter().for_each(|warning| reading.warn(warning));
        reading
    }
}
