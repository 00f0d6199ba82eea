//! Generates the gRPC code from inforce.proto, with no system protoc.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=inforce.proto");
    tonic_prost_build::configure()
        .bytes(".")
        .build_transport(false)
        .type_attribute("RunStatus", "#[derive(serde::Serialize)]")
        .type_attribute("WorkerStatus", "#[derive(serde::Serialize)]")
        .compile_fds(protox::compile(["inforce.proto"], ["."])?)?;
    Ok(())
}
