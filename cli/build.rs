//! Rebuilds the program when an example changes, since `inforce new` has them compiled in.

fn main() {
    println!("cargo::rerun-if-changed=templates");
}
