//! Rebuilds the crate when a file of the product library changes, since the library is compiled in.

fn main() {
    println!("cargo::rerun-if-changed=products");
}
