//! Compiles the .proto files, with no need for protoc.

use std::{env, error::Error, fs, path::PathBuf};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=haggle");
    let mut compiler = protox::Compiler::new(["."])?;
    compiler.include_imports(true).include_source_info(true);
    compiler.open_files(
        ["agent", "coordinator", "ledger", "membership", "peer", "responder", "trunk"]
            .map(|name| format!("haggle/v1/{name}.proto")),
    )?;
    compiler.open_files(
        ["attendance", "control", "history"].map(|name| format!("haggle/control/{name}.proto")),
    )?;
    tonic_prost_build::configure()
        .boxed(".haggle.v1.Frame.body.ended")
        .compile_fds(compiler.file_descriptor_set())?;

    compiler.include_source_info(false);
    let descriptors = PathBuf::from(env::var("OUT_DIR")?).join("descriptors.bin");
    Ok(fs::write(descriptors, compiler.encode_file_descriptor_set())?)
}
