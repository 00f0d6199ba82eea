//! A temporary folder in which a test writes files and runs the program.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub struct Sandbox(tempfile::TempDir);

/// A path in the repository, such as `examples/quarter-end`.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A sandbox holding a copy of `examples/NAME`.
    pub fn example(name: &str) -> Self {
        let sandbox = Self::new();
        copy_folder(&repository("examples").join(name), sandbox.0.path());
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Replaces the first `old` in a file, which must hold it.
    pub fn edit(&self, name: &str, old: &str, new: &str) -> &Self {
        let text = self.read(name);
        assert!(text.contains(old), "{name} has no {old:?}");
        self.write(name, text.replacen(old, new, 1))
    }

    /// The program, ready to start in this folder.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_inforce"));
        command.args(arguments).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// Runs the program, which must succeed, and gives its standard output.
    #[track_caller]
    pub fn succeed(&self, arguments: &[&str]) -> String {
        let output = self.run(arguments);
        assert!(
            output.status.success(),
            "{arguments:?} failed:\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    /// Runs the program, which must succeed, and gives its warnings.
    #[track_caller]
    pub fn warnings(&self, arguments: &[&str]) -> String {
        let output = self.run(arguments);
        let message = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success(), "{arguments:?} failed:\n{message}");
        message
    }

    /// Runs the program, which must exit 2 with a message that holds each of `phrases`.
    #[track_caller]
    pub fn refuse(&self, arguments: &[&str], phrases: &[&str]) -> String {
        let output = self.run(arguments);
        let message = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.code(), Some(2), "{arguments:?} said:\n{message}");
        for phrase in phrases {
            assert!(message.contains(phrase), "no {phrase:?} in:\n{message}");
        }
        message
    }

    /// The bytes of each Parquet file in a folder, which must hold some.
    pub fn parquet_files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let files: BTreeMap<_, _> = fs::read_dir(self.path(folder))
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .filter(|name| name.ends_with(".parquet"))
            .map(|name| (name.clone(), fs::read(self.path(folder).join(name)).unwrap()))
            .collect();
        assert!(!files.is_empty(), "{folder} has no Parquet files");
        files
    }

    /// Asserts that two runs wrote the same Parquet files, byte for byte.
    #[track_caller]
    pub fn assert_same_results(&self, first: &str, second: &str) {
        let (a, b) = (self.parquet_files(first), self.parquet_files(second));
        assert_eq!(a.keys().collect::<Vec<_>>(), b.keys().collect::<Vec<_>>());
        for (name, bytes) in &a {
            assert!(*bytes == b[name], "{name} differs between {first} and {second}");
        }
    }

    /// A Parquet file's rows.
    pub fn table(&self, name: &str) -> crate::table::Table {
        crate::table::Table::read(&self.path(name))
    }
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap() {
        let path = entry.unwrap().path();
        let target = to.join(path.file_name().unwrap());
        if path.is_dir() {
            copy_folder(&path, &target);
        } else {
            fs::copy(&path, &target).unwrap();
        }
    }
}
