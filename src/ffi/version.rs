//! The version, at compile time and at run time.

use super::types::c_char;

/// The version of this header. A library of the same major version and at least this minor version serves it.
pub const MVREM_VERSION_MAJOR: i32 = 1;
pub const MVREM_VERSION_MINOR: i32 = 1;
pub const MVREM_VERSION_PATCH: i32 = 0;

/// The same as one number, for comparing: 1.2.3 is 1002003.
pub const MVREM_VERSION_NUMBER: i32 =
    MVREM_VERSION_MAJOR * 1_000_000 + MVREM_VERSION_MINOR * 1_000 + MVREM_VERSION_PATCH;

/// The version of the library that is running, such as "1.2.3". The text is static and must not be freed.
#[unsafe(no_mangle)]
pub extern "C" fn mvrem_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// MVREM_VERSION_NUMBER of the library that is running. It is not a status.
#[unsafe(no_mangle)]
pub extern "C" fn mvrem_version_number() -> i32 {
    MVREM_VERSION_NUMBER
}

// cbindgen needs the numbers written out.
#[test]
fn the_header_has_the_version_of_the_crate() {
    let version = format!("{MVREM_VERSION_MAJOR}.{MVREM_VERSION_MINOR}.{MVREM_VERSION_PATCH}");
    assert_eq!(version, env!("CARGO_PKG_VERSION"));
}
