//! Runs the built command as a user would, in a directory and a home of its own.

mod case;

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{Seek, Write};
use std::os::fd::{FromRawFd, OwnedFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::ptr::null_mut;
use std::time::{Duration, Instant};

pub use case::{Case, cases};
use tempfile::TempDir;

/// The values of `--engine` that this host can run.
pub const ENGINES: &[&str] = if cfg!(all(
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64")
)) {
    &["interp", "native"]
} else {
    &["interp"]
};

/// The built command, or a script that runs it under an emulator.
pub const TWINVM: &str = match option_env!("TWINVM_UNDER_TEST") {
    Some(script) => script,
    None => env!("CARGO_BIN_EXE_twinvm"),
};

/// How long a run may take before it counts as hung.
const PATIENCE: Duration = Duration::from_secs(120);

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Lets signals reach a command even if the tests run in the background or under `nohup`.
pub fn heeding_signals(command: &mut Command) -> &mut Command {
    // SAFETY: between fork and exec only system calls are allowed, and `signal` is one.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            libc::signal(libc::SIGHUP, libc::SIG_DFL);
            Ok(())
        })
    }
}

/// The two ends of a new terminal: the keyboard, and what the program reads.
pub fn terminal() -> (File, OwnedFd) {
    let (mut keyboard, mut device) = (0, 0);
    // SAFETY: the call writes two descriptors through the references, and accepts null for the rest.
    let status = unsafe {
        libc::openpty(
            &mut keyboard,
            &mut device,
            null_mut(),
            null_mut(),
            null_mut(),
        )
    };
    assert_eq!(status, 0);
    // SAFETY: both descriptors are open, and nothing else owns them.
    unsafe { (File::from_raw_fd(keyboard), OwnedFd::from_raw_fd(device)) }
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

    /// Runs a line of `sh`, in which `twinvm` is the built command.
    pub fn shell(&self, line: &str) -> Run {
        let script = format!("twinvm() {{ \"$TWINVM\" \"$@\"; }}\n{line}");
        Run::of(
            self.command("/bin/sh")
                .env("TWINVM", TWINVM)
                .args(["-c", &script]),
            "",
        )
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
        let mut stdin = tempfile::tempfile().unwrap();
        stdin.write_all(input.as_ref()).unwrap();
        stdin.rewind().unwrap();
        command
            .stdin(stdin)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        Self::wait(command.spawn().unwrap())
    }

    /// Collects the result of a command that has been started.
    pub fn wait(mut child: Child) -> Self {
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
                None if started.elapsed() > PATIENCE => child.kill().unwrap(),
                None => std::thread::sleep(Duration::from_millis(2)),
            }
        };
        let bytes = stdout();
        let stderr = String::from_utf8_lossy(&stderr()).into_owned();
        let asked_for = |signal: &i32| [libc::SIGINT, libc::SIGTERM, libc::SIGHUP].contains(signal);
        let status = status
            .code()
            .or(status.signal().filter(asked_for).map(|signal| -signal))
            .unwrap_or_else(|| panic!("hung or died ({status}): {stderr}"));
        let stdout = String::from_utf8_lossy(&bytes).into_owned();
        Self {
            status,
            stdout,
            stderr,
            bytes: Exact(bytes),
        }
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
