//! The input as it was understood, and what is needed to repeat the run.

use maud::{Markup, html};

use crate::SettingKind;
use crate::analysis::Analysis;
use crate::read::without_folders;
use crate::render::page;
use crate::render::signed::Wording;

pub fn section(analysis: &Analysis, wording: &Wording) -> Markup {
    let (input, run) = (analysis.describe_input(analysis.file_name()), analysis.describe_run(true));
    let mut facts = [input, analysis.describe_checksums(), analysis.describe_model(), run].concat();
    facts.iter_mut().for_each(|(topic, statement)| *statement = wording.fact(topic, statement));
    html! {
        (page::facts(&facts))
        @if analysis.source.is_none() {
            p { "A program gave the studies and the model. These settings were added:" }
        }
        (page::command(arguments(analysis)))
    }
}

/// Those of a command with the same settings, run in the folder of its files.
fn arguments(analysis: &Analysis) -> Vec<String> {
    let file = match analysis.file_name() {
        "" => "FILE",
        "standard input" => "-",
        name => name,
    };
    let mut arguments = vec!["fit".to_owned(), file.to_owned()];
    for (setting, values) in analysis.settings.recorded().filter(|given| given.0.name() != "input-name") {
        for value in values {
            arguments.push(format!("--{}", setting.name()));
            match setting.kind() {
                SettingKind::Flag => {}
                SettingKind::Table => arguments.push(without_folders(value).to_owned()),
                _ => arguments.push(value.clone()),
            }
        }
    }
    arguments.extend(["--report", "report.html"].map(String::from));
    arguments
}
