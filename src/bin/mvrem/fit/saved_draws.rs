//! `--save-draws`: the draws as CSV, for R's `posterior::as_draws_df`.

use mvrem::Draws;
use mvrem::for_the_command::with_origin;
use serde_json::Value;

use crate::failure::Result;
use crate::output::Destination;

pub fn save(file: Destination, draws: &Draws) -> Result<()> {
    let variables = draws.model().variables();
    let columns =
        variables.iter().map(|&variable| draws.values(variable)).collect::<mvrem::Result<Vec<_>>>()?;
    let cell = |variable, value: f64| match with_origin(draws.model().spec(), variable, value) {
        Some(whole) => Value::from(whole),
        None if value.is_finite() => value.into(),
        None => value.to_string().into(),
    };
    file.write(&|out| {
        let mut writer = csv::Writer::from_writer(out);
        let names = variables.iter().map(ToString::to_string);
        writer.write_record([".chain", ".iteration", ".draw"].map(String::from).into_iter().chain(names))?;
        let length = draws.draws_per_chain();
        let mut values = Vec::new();
        for draw in 0..draws.len() {
            values.clear();
            values.extend(
                variables.iter().zip(&columns).map(|(&variable, column)| cell(variable, column[draw])),
            );
            // Each number is written with the fewest digits that read back to the same bits.
            writer.serialize((draw / length + 1, draw % length + 1, draw + 1, &values))?;
        }
        writer.flush()
    })
}
