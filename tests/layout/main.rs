//! No modules import each other, directly or in a longer circle, and the command stays thin.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A module's path from the root of its crate.
type Module = Vec<String>;

/// The code of every module in a folder, without comments and tests.
fn sources(folder: &Path, module: &Module, found: &mut BTreeMap<Module, String>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let child = [&module[..], std::slice::from_ref(&name)].concat();
        if path.is_dir() && name != "tests" && name != "bin" {
            sources(&path, &child, found);
        } else if path.extension().is_some_and(|extension| extension == "rs") && name != "tests" {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            let code = code.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join(" ");
            found.insert(
                if ["mod", "lib", "main"].contains(&name.as_str()) { module.clone() } else { child },
                code,
            );
        }
    }
}

/// Reads a path such as `a::{b, c::d}` off the front of `code`, and adds all that it names.
fn read_tree<'a>(mut code: &'a str, mut path: Module, found: &mut Vec<Module>) -> &'a str {
    loop {
        code = code.trim_start();
        if let Some(mut rest) = code.strip_prefix('{') {
            while !rest.trim_start().starts_with('}') {
                rest = read_tree(rest, path.clone(), found);
                rest = rest[rest.find([',', '}']).unwrap()..].trim_start_matches(',');
            }
            return &rest.trim_start()[1..];
        }
        let (name, rest) = code.split_at(code.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap());
        match name {
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" => {}
            _ => path.push(name.to_owned()),
        }
        let Some(rest) = rest.strip_prefix("::") else {
            found.push(path);
            return rest;
        };
        code = rest;
    }
}

/// The paths in a module's code that follow one of these words.
fn paths(module: &Module, code: &str, leads: &[(&str, usize)]) -> Vec<Module> {
    let mut found = Vec::new();
    for (lead, skipped) in leads {
        for (at, _) in code.match_indices(lead).filter(|(at, _)| !code[..*at].ends_with("::")) {
            read_tree(&code[at + skipped..], module.clone(), &mut found);
        }
    }
    found
}

/// The module that defines an item, through any re-exports.
fn home(item: &Module, all: &BTreeMap<Module, String>) -> Module {
    let length = (0..=item.len()).rev().find(|&length| all.contains_key(&item[..length])).unwrap();
    let module = item[..length].to_vec();
    let exports = paths(&module, &all[&module], &[("pub use ", 8), (") use ", 6)]);
    let is_inner = |export: &&Module| export.len() > length + 1 && export.last() == item.get(length);
    exports.iter().find(is_inner).map_or(module, |export| home(export, all))
}

/// The imports that lie on a circle. An import counts between the two siblings that hold its ends; a folder's own
/// file imports all that is in the folder.
fn circles(all: &BTreeMap<Module, String>) -> Vec<String> {
    let mut edges = BTreeSet::new();
    for (from, code) in all {
        edges.extend(from.split_last().map(|(_, parent)| (parent.to_vec(), from.clone())));
        for to in paths(from, code, &[("crate::", 0), ("super::", 0)]).iter().map(|item| home(item, all)) {
            let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
            if shared < from.len() {
                edges.insert((from[..=shared].to_vec(), to[..to.len().min(shared + 1)].to_vec()));
            }
        }
    }
    let reaches = |from: &Module, goal: &Module| {
        let (mut seen, mut next) = (BTreeSet::new(), vec![from]);
        while let Some(module) = next.pop() {
            next.extend(edges.iter().filter(|(a, b)| a == module && seen.insert(b)).map(|(_, b)| b));
        }
        seen.contains(goal)
    };
    let on_circles = edges.iter().filter(|(from, to)| !to.starts_with(from) && reaches(to, from));
    on_circles.map(|(from, to)| format!("{} -> {}", from.join("::"), to.join("::"))).collect()
}

fn program(folder: &str) -> BTreeMap<Module, String> {
    let mut all = BTreeMap::new();
    sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &Vec::new(), &mut all);
    all
}

#[test]
fn no_modules_import_each_other() {
    assert_eq!(circles(&program("src")), [""; 0]);
    assert_eq!(circles(&program("src/bin/mvrem")), [""; 0]);
}

#[test]
fn a_circle_is_found_through_a_re_export() {
    let mut all = program("src");
    let before = circles(&all);
    all.get_mut(&vec!["error".to_owned()]).unwrap().push_str(" use crate::{limits, Analysis};");
    let found = |circles: &[String]| circles.iter().any(|edge| edge == "error -> analysis");
    assert!(!found(&before) && found(&circles(&all)));
}

#[test]
fn the_command_is_thin() {
    fn lines(path: &Path) -> usize {
        match fs::read_dir(path) {
            Ok(entries) => entries.map(|entry| lines(&entry.unwrap().path())).sum(),
            Err(_) => fs::read_to_string(path).unwrap().lines().count(),
        }
    }
    assert!(lines(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/bin")) < 2_500);
}
