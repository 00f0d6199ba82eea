//! Finds the product library, which is compiled in.

fn main() {
    // As for the examples in the program's crate, the link serves packages and may be a plain file on Windows.
    let is_linked = std::path::Path::new("products").is_dir();
    let folder = if is_linked { "products" } else { "../products" };
    println!("cargo::rustc-env=PRODUCTS={folder}\ncargo::rerun-if-changed={folder}");
}
