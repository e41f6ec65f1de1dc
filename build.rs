//! Lists the files of `models/` for the library, so that adding one needs no change to the code.

use std::path::Path;
use std::{env, fs};

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=models");
    widen_windows_stack();
    let mut names = Vec::new();
    for entry in fs::read_dir("models")? {
        let file = entry?.file_name();
        names.extend(file.to_string_lossy().strip_suffix(".morph").map(String::from));
    }
    names.sort();
    let entry = |name: &String| {
        let path = format!("/models/{name}.morph");
        format!("({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))),\n")
    };
    let list = format!("&[\n{}]\n", names.iter().map(entry).collect::<String>());
    let folder = env::var_os("OUT_DIR").expect("cargo names the output folder");
    fs::write(Path::new(&folder).join("library.rs"), list)
}

/// The limits on nesting are set for the 8 MB that Linux and macOS give a program. Windows gives 1.
fn widen_windows_stack() {
    const BYTES: usize = 8 << 20;
    let target = |key: &str| env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    match (target("OS").as_str(), target("ENV").as_str()) {
        ("windows", "msvc") => println!("cargo::rustc-link-arg-bins=/STACK:{BYTES}"),
        ("windows", _) => println!("cargo::rustc-link-arg-bins=-Wl,--stack,{BYTES}"),
        _ => {}
    }
}
