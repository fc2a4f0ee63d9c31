//! The C interface can only be added to.
//!
//! After adding to it, `MVREM_BLESS=1 cargo test --test abi` rewrites the header and appends the additions to
//! `released.txt`. It never changes or removes a line there.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

fn path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

fn read(relative: &str) -> String {
    fs::read_to_string(path(relative)).unwrap().replace("\r\n", "\n")
}

fn blessing() -> bool {
    std::env::var_os("MVREM_BLESS").is_some()
}

fn generate(config: cbindgen::Config, source: &str) -> String {
    let builder = cbindgen::Builder::new().with_config(config).with_src(path(source));
    let mut header = Vec::new();
    builder.generate().unwrap().write(&mut header);
    String::from_utf8(header).unwrap()
}

/// The header as the source has it now.
static HEADER: LazyLock<String> = LazyLock::new(|| {
    let mut config = cbindgen::Config::from_file(path("cbindgen.toml")).unwrap();
    let mut of_limits = cbindgen::Config::default();
    (of_limits.language, of_limits.documentation_style) = (config.language, config.documentation_style);
    (of_limits.no_includes, of_limits.export.prefix) = (true, Some("MVREM_".to_owned()));
    let limits = generate(of_limits, "src/limits.rs");
    let lead = "// The largest requests that this version takes. Later versions may raise them.";
    config.after_includes = Some(format!("\n{lead}\n\n{}", limits.trim()));
    generate(config, "src/ffi/mod.rs")
});

/// What a compiled program depends on: constants, types and signatures, one to a line.
fn declarations(header: &str) -> Vec<String> {
    let changes_with_release = |line: &str| {
        line.contains("MVREM_MAX_") || line.contains("MVREM_VERSION_") && !line.contains("MAJOR 1")
    };
    let code = header.lines().filter(|line| !line.starts_with("//") && !line.contains("extern \"C\""));
    let (directives, rest): (Vec<&str>, Vec<&str>) = code.partition(|line| line.starts_with('#'));
    let constants =
        directives.into_iter().filter(|line| line.starts_with("#define") && !changes_with_release(line));
    let rest = rest.join(" ");
    let squeezed = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    constants.chain(rest.split(';')).map(squeezed).filter(|line| !line.is_empty()).collect()
}

#[test]
fn the_committed_header_is_current() {
    if blessing() {
        fs::write(path("include/mvrem.h"), &*HEADER).unwrap();
    }
    assert!(
        *HEADER == read("include/mvrem.h"),
        "include/mvrem.h is stale: MVREM_BLESS=1 cargo test --test abi"
    );
    assert!(HEADER.is_ascii(), "some compilers read a header in the local code page");
}

#[test]
fn no_two_constants_of_a_group_have_one_value() {
    let mut names = HashMap::new();
    for line in declarations(&HEADER) {
        if let ["#define", name, value] = line.split(' ').collect::<Vec<_>>()[..] {
            let group = name.split('_').nth(1).unwrap().to_owned();
            let earlier = names.insert((group, value.to_owned()), name.to_owned());
            assert_eq!(earlier, None, "{name} is {value} too");
        }
    }
    assert!(names.len() > 100);
}

#[test]
fn what_was_released_is_unchanged() {
    let (current, mut list) = (declarations(&HEADER), read("tests/abi/released.txt"));
    let lost: Vec<&str> = list.lines().filter(|line| !current.iter().any(|now| now == line)).collect();
    assert!(lost.is_empty(), "released, and now changed or gone: {lost:#?}");

    let added: Vec<&String> = current.iter().filter(|now| !list.lines().any(|line| line == *now)).collect();
    if blessing() {
        list.extend(added.iter().map(|line| format!("{line}\n")));
        fs::write(path("tests/abi/released.txt"), list).unwrap();
    } else {
        assert!(added.is_empty(), "not yet in tests/abi/released.txt: {added:#?}");
    }
}
