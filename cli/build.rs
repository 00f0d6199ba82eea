//! Finds the examples, which `inforce new` has compiled in.

use std::path::Path;

fn main() {
    // A package has its own copy, made through a symbolic link. Git on Windows writes that link as a plain file.
    let folder = if Path::new("templates").is_dir() { "templates" } else { "../examples" };
    println!("cargo::rustc-env=EXAMPLES={folder}");
    println!("cargo::rerun-if-changed={folder}");
}
