//! Keeps the shared library mapped once it is loaded.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // Starting a thread makes Rust's standard library register a destructor on the starting thread. If a host unloaded the
    // library before that thread ended, the destructor would point at nothing.
    let system = std::env::var("CARGO_CFG_TARGET_OS").unwrap_or_default();
    if ["linux", "android", "freebsd", "netbsd", "openbsd", "dragonfly"].contains(&system.as_str()) {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
    }
}
