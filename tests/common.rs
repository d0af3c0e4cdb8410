//! Runs the built command as a user would, in a directory and a home of its own.

mod case;
#[cfg_attr(unix, path = "common/unix.rs")]
#[cfg_attr(windows, path = "common/windows.rs")]
mod host;

use std::ffi::OsStr;
use std::fs;
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

pub use case::{Case, cases};
pub use host::*;
use tempfile::TempDir;

/// The values of `--engine` that this host can run.
pub const ENGINES: &[&str] = match twinvm::Engine::AVAILABLE.len() {
    1 => &["interp"],
    _ => &["interp", "native"],
};

/// The built command, or a script that runs it under an emulator.
pub const TWINVM: &str = match option_env!("TWINVM_UNDER_TEST") {
    Some(script) => script,
    None => env!("CARGO_BIN_EXE_twinvm"),
};

/// The shell's command that prints a file.
pub const CAT: &str = if cfg!(windows) { "type" } else { "cat" };

/// How long a run may take before it counts as hung.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// How the shell calls what SPITBOL has written as an executable, under this name and its own ending.
pub fn launched(name: &str) -> String {
    match cfg!(windows) {
        true => format!("{name}.cmd"),
        false => format!("./{name}.out"),
    }
}

/// A temporary working directory.
pub struct Scratch {
    directory: TempDir,
    /// An empty `TWINVM_HOME`, unless the user's toolchains are wanted.
    home: Option<TempDir>,
}

impl Scratch {
    /// With no toolchains, whatever the user has added.
    pub fn new() -> Self {
        Self {
            directory: TempDir::new().unwrap(),
            home: Some(TempDir::new().unwrap()),
        }
    }

    /// With the toolchains that the user has added; for tests marked `#[ignore]`.
    pub fn with_toolchains() -> Self {
        Self {
            directory: TempDir::new().unwrap(),
            home: None,
        }
    }

    /// Gives it a home of its own, with a copy of one of the user's toolchains and an empty cache.
    pub fn with_own_home(mut self, toolchain: &str) -> Self {
        let named = std::env::var_os("TWINVM_HOME").filter(|home| !home.is_empty());
        let users = named.map_or_else(|| dirs::data_dir().unwrap().join("twinvm"), PathBuf::from);
        let own = self.home.insert(TempDir::new().unwrap()).path();
        let [from, to] = [&users, own].map(|home| home.join("toolchains").join(toolchain));
        fs::create_dir_all(&to).unwrap();
        for file in fs::read_dir(from).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), to.join(file.file_name())).unwrap();
        }
        self
    }

    /// Its own `TWINVM_HOME`.
    pub fn home(&self) -> &Path {
        self.home.as_ref().unwrap().path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
        self
    }

    /// Copies in a file of the repository, under its own name.
    pub fn copy(&self, path: &str) -> &Self {
        let name = path.rsplit('/').next().unwrap();
        self.write(name, fs::read(repository(path)).unwrap())
    }

    pub fn read(&self, name: &str) -> String {
        let bytes = fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"));
        String::from_utf8_lossy(&bytes).into_owned()
    }

    /// The names in the directory, sorted.
    pub fn listing(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.directory).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// The command, to be given further arguments or environment and then [`Run::of`].
    pub fn twinvm(&self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
        let mut command = self.command(TWINVM);
        command.args(args);
        command
    }

    /// The command, through a link of this name.
    pub fn linked(&self, name: &str) -> Command {
        let link = self
            .path(name)
            .with_extension(std::env::consts::EXE_EXTENSION);
        host::link(TWINVM, &link).unwrap();
        self.command(link)
    }

    /// Any program, in this directory and with the environment that [`Self::twinvm`] has.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.directory).env("SHELL", "/bin/sh");
        for name in ["TWINVM_ENGINE", "NO_COLOR", "CLICOLOR_FORCE"] {
            command.env_remove(name);
        }
        if let Some(home) = &self.home {
            command
                .env("TWINVM_HOME", home.path())
                .env_remove("TWINVM_SPITBOL");
        }
        command
    }

    /// Runs the command with empty input.
    pub fn run(&self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Run {
        Run::of(&mut self.twinvm(args), "")
    }

    /// Runs the command on each engine, and returns the result that they must agree on.
    pub fn run_on_both(&self, args: &[&str], input: impl AsRef<[u8]>) -> Run {
        let mut runs = ENGINES
            .iter()
            .map(|engine| Run::of(self.twinvm(args).env("TWINVM_ENGINE", engine), &input));
        let first = runs.next().unwrap();
        runs.for_each(|run| assert_eq!(run, first, "the engines disagree"));
        first
    }

    /// Runs a line of `sh`, or of `cmd` on Windows, in which `twinvm` is the built command.
    pub fn shell(&self, line: &str) -> Run {
        Run::of(&mut host::shell(self, line), "")
    }
}

/// What a finished command left behind.
#[derive(Debug, PartialEq, Eq)]
pub struct Run {
    /// The exit status or, negated, the signal by which it was asked to end.
    pub status: i32,
    /// With U+FFFD for bytes that are not UTF-8.
    pub stdout: String,
    pub stderr: String,
    bytes: Exact,
}

#[derive(PartialEq, Eq)]
struct Exact(Vec<u8>);

impl std::fmt::Debug for Exact {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.0.len())
    }
}

impl Run {
    /// Runs a command with a file that holds `input` as its standard input.
    /// A hang or a crash fails the test.
    pub fn of(command: &mut Command, input: impl AsRef<[u8]>) -> Self {
        Self::wait(Self::start(command, input))
    }

    /// As [`of`](Self::of), but gives up on a command that takes too long.
    pub fn within(limit: Duration, command: &mut Command, input: impl AsRef<[u8]>) -> Option<Self> {
        Self::wait_for(limit, Self::start(command, input)).ok()
    }

    fn start(command: &mut Command, input: impl AsRef<[u8]>) -> Child {
        let mut stdin = tempfile::tempfile().unwrap();
        stdin.write_all(input.as_ref()).unwrap();
        stdin.rewind().unwrap();
        command
            .stdin(stdin)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command.spawn().unwrap()
    }

    /// Collects the result of a command that has been started.
    pub fn wait(child: Child) -> Self {
        Self::wait_for(PATIENCE, child).unwrap_or_else(|stderr| panic!("hung: {stderr}"))
    }

    /// Kills a command that takes too long, and then fails with its standard error.
    fn wait_for(limit: Duration, mut child: Child) -> Result<Self, String> {
        fn drain(pipe: Option<impl std::io::Read + Send + 'static>) -> impl FnOnce() -> Vec<u8> {
            let reader = std::thread::spawn(move || {
                let mut bytes = Vec::new();
                pipe.map(|mut pipe| pipe.read_to_end(&mut bytes).unwrap());
                bytes
            });
            || reader.join().unwrap()
        }

        let (stdout, stderr) = (drain(child.stdout.take()), drain(child.stderr.take()));
        let started = Instant::now();
        let status = loop {
            match child.try_wait().unwrap() {
                Some(status) => break status,
                None if started.elapsed() > limit => child.kill().unwrap(),
                None => std::thread::sleep(Duration::from_millis(2)),
            }
        };
        let bytes = stdout();
        let stderr = String::from_utf8_lossy(&stderr()).into_owned();
        if started.elapsed() > limit {
            return Err(stderr);
        }
        let status = host::status(status).unwrap_or_else(|| panic!("died ({status}): {stderr}"));
        let stdout = String::from_utf8_lossy(&bytes).into_owned();
        Ok(Self {
            status,
            stdout,
            stderr,
            bytes: Exact(bytes),
        })
    }

    /// Standard output, exactly.
    pub fn stdout_bytes(&self) -> &[u8] {
        &self.bytes.0
    }

    /// Asserts status 0, and returns standard output.
    #[track_caller]
    pub fn success(&self) -> &str {
        assert_eq!(self.status, 0, "{self:#?}");
        &self.stdout
    }

    /// Asserts a status, and that standard error has each of the phrases.
    #[track_caller]
    pub fn fails(&self, status: i32, phrases: &[&str]) -> &Self {
        assert_eq!(self.status, status, "{self:#?}");
        for phrase in phrases {
            assert!(
                self.stderr.contains(phrase),
                "no {phrase:?} in:\n{}",
                self.stderr
            );
        }
        self
    }
}
