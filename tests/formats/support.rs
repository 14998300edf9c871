//! What the format tests share.

use std::fmt::Debug;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use flate2::Compression;
use flate2::write::GzEncoder;
use haggle_model::{InputError, Kind, Model};
use tempfile::TempDir;

pub const INF: f64 = f64::INFINITY;

/// One model in both formats. Its optimum is 26.25: x[1,1] = x[1,2] = 2 and café = y = spare = 1.
pub const SAMPLE_LP: &str = include_str!("files/sample.lp");
pub const SAMPLE_MPS: &str = include_str!("files/sample.mps");
pub const SAMPLE_DEC: &str = include_str!("files/sample.dec");

pub fn parse(text: impl AsRef<[u8]>) -> Result<Model, InputError> {
    Model::parse(text.as_ref(), Path::new("model"))
}

#[track_caller]
pub fn assert_mentions(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in: {text}");
    }
}

#[track_caller]
pub fn assert_refused<T: Debug>(result: Result<T, InputError>, parts: &[&str]) {
    assert_mentions(&result.unwrap_err().to_string(), parts);
}

pub fn domain(model: &Model, name: &str) -> (f64, f64, Kind) {
    let variable = model.variables.iter().find(|variable| variable.name == name).unwrap();
    (variable.lower, variable.upper, variable.kind)
}

pub fn names(count: usize) -> Vec<String> {
    (0..count).map(|number| format!("a{number}")).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A folder to put files in and run `haggle` from.
pub struct Scratch(TempDir);

pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with_sample() -> Self {
        let scratch = Self::new();
        scratch.write("sample.lp", SAMPLE_LP);
        scratch.write("sample.dec", SAMPLE_DEC);
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, content).unwrap();
        path
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn haggle(&self, arguments: &str) -> Ran {
        let mut command = Command::new(env!("CARGO_BIN_EXE_haggle"));
        let output = command.args(arguments.split(' ')).current_dir(self.0.path()).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { code: output.status.code().unwrap(), stdout, stderr }
    }

    #[track_caller]
    pub fn succeed(&self, arguments: &str) -> Ran {
        let ran = self.haggle(arguments);
        assert_eq!(ran.code, 0, "{arguments}: {}{}", ran.stdout, ran.stderr);
        ran
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_str(&self.succeed(&format!("{arguments} --json")).stdout).unwrap()
    }

    #[track_caller]
    pub fn assert_optimum(&self, source: &str, optimum: f64) {
        let objective =
            self.json(&format!("solve {source} --gap 0 --rounds 2000"))["objective"].as_f64().unwrap();
        assert!((objective - optimum).abs() < 1e-6, "{source}: {objective}");
    }
}
