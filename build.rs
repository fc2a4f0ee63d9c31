//! Keeps the shared library mapped once it is loaded.
//!
//! Starting a thread makes Rust's standard library register a destructor on the starting thread. If a
//! host unloaded the library before that thread ended, the destructor would point at nothing.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let target = |key: &str| std::env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    if ["linux", "android", "freebsd", "netbsd", "openbsd", "dragonfly"].contains(&target("OS").as_str()) {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
    }
}
