//! Writing a user's files loses nothing: no contents, modes or links, and no error.

use std::fs::{self, File, Permissions};
use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Command;
use std::time::Duration;

use rstest::rstest;

use super::guests::{On, holding, pcode};
use crate::common::{ENGINES, Run, Scratch};

const TARGET: &str = "a.spx";

/// Each way to have [`TARGET`] replaced.
const WRITERS: [&str; 5] = [
    "translate guest.pcode -o a.spx",
    "run guest.pcode --flamegraph a.spx",
    "pcint prr=guest.pcode list=j out=a.spx",
    "run --engine auto suspend.min",
    "run --engine interp suspend.min",
];

/// Tries each writer in a directory of its own, where the target holds `old`.
fn for_each_writer(test: impl Fn(&Scratch, &mut Command)) {
    for writer in WRITERS {
        println!("twinvm {writer}");
        let scratch = holding(&pcode(" LDC I,1\n STR I,1,400"));
        scratch
            .copy("tests/snobol/fixtures/suspend.min")
            .write(TARGET, "old");
        test(&scratch, &mut scratch.twinvm(writer.split(' ')));
    }
}

fn set_mode(scratch: &Scratch, name: &str, mode: u32) {
    fs::set_permissions(scratch.path(name), Permissions::from_mode(mode)).unwrap();
}

fn is_new(scratch: &Scratch, name: &str) -> bool {
    let contents = scratch.read(name);
    contents.len() > 20 && !contents.starts_with("old")
}

/// Makes permissions bind the command even if the superuser runs the tests.
fn without_privilege(command: &mut Command) -> &mut Command {
    const CAP_DAC_OVERRIDE: libc::c_ulong = 1;
    // SAFETY: between fork and exec only system calls are allowed, and these are two.
    unsafe {
        command.pre_exec(|| {
            if libc::geteuid() == 0 && libc::prctl(libc::PR_CAPBSET_DROP, CAP_DAC_OVERRIDE) != 0 {
                return Err(io::Error::last_os_error());
            }
            Ok(())
        })
    }
}

/// A library that, preloaded, makes a command's files misbehave.
pub struct BadDisk(Scratch);

impl BadDisk {
    pub fn new() -> Self {
        let scratch = Scratch::new();
        scratch.copy("tests/cli/fixtures/bad_disk.c");
        scratch
            .shell("cc -shared -fPIC bad_disk.c -o bad_disk.so")
            .success();
        Self(scratch)
    }

    /// The fault is `close`, `sync` or `kill`.
    pub fn afflict<'a>(&self, command: &'a mut Command, fault: &str) -> &'a mut Command {
        command
            .env("LD_PRELOAD", self.0.path("bad_disk.so"))
            .env("DISK_FAULT", fault)
    }

    /// Asserts that a command, which the shell may redirect, reports an error from closing.
    fn refuses(&self, scratch: &Scratch, line: &str) {
        let library = self.0.path("bad_disk.so");
        let setting = format!("DISK_FAULT=close LD_PRELOAD='{}'", library.display());
        let run = scratch.shell(&format!("{setting} \"$TWINVM\" {line}"));
        assert!(
            run.status != 0 && run.stderr.contains("cannot write"),
            "{line}: {run:?}"
        );
    }
}

#[test]
fn a_replaced_file_keeps_its_mode_and_owner() {
    for_each_writer(|scratch, command| {
        set_mode(scratch, TARGET, 0o600);
        // Only the superuser can give a file away. Anyone else's stays their own.
        std::os::unix::fs::chown(scratch.path(TARGET), Some(1), Some(1)).ok();
        let identity = || {
            let found = scratch.path(TARGET).metadata().unwrap();
            (found.mode(), found.uid(), found.gid())
        };
        let before = identity();
        Run::of(command, "").success();
        assert!(is_new(scratch, TARGET));
        assert_eq!(identity(), before);
    });
}

#[test]
fn a_read_only_file_is_refused() {
    for_each_writer(|scratch, command| {
        set_mode(scratch, TARGET, 0o444);
        let run = Run::of(command, "");
        assert!(run.stderr.contains("a.spx: Permission denied"), "{run:?}");
        assert_eq!(scratch.read(TARGET), "old");
    });
}

#[rstest]
fn hard_links_stay_one_file(#[values(1, 100_000)] old_length: usize) {
    for_each_writer(|scratch, command| {
        scratch.write(TARGET, "old".repeat(old_length));
        fs::hard_link(scratch.path(TARGET), scratch.path("twin")).unwrap();
        Run::of(command, "").success();
        assert!(is_new(scratch, "twin") && !scratch.read("twin").ends_with("old"));
        assert_eq!(scratch.path("twin").metadata().unwrap().nlink(), 2);
    });
}

#[test]
fn a_lack_of_room_keeps_the_contents_of_a_linked_file() {
    let scratch = holding(&On::PCode.hello());
    scratch.write("out", "old");
    scratch
        .shell("ln out twin; ulimit -f 1; twinvm translate guest.pcode -o out")
        .fails(74, &["cannot write out"]);
    assert_eq!(scratch.read("twin"), "old");
}

#[test]
fn a_hard_link_to_an_input_is_an_input() {
    let guest = On::PCode.hello();
    let scratch = holding(&guest);
    scratch
        .shell("ln guest.pcode twin; twinvm translate guest.pcode -o twin")
        .fails(2, &["is an input"]);
    assert_eq!(scratch.read("twin"), guest.1);
}

#[test]
fn a_link_to_a_file_that_is_yet_to_be_is_followed() {
    for_each_writer(|scratch, command| {
        fs::remove_file(scratch.path(TARGET)).unwrap();
        symlink("real", scratch.path(TARGET)).unwrap();
        Run::of(command, "").success();
        assert!(scratch.path(TARGET).is_symlink() && is_new(scratch, "real"));
    });
}

#[test]
fn a_writable_file_in_a_read_only_directory_is_written() {
    for_each_writer(|scratch, command| {
        set_mode(scratch, ".", 0o555);
        let touch = Run::of(without_privilege(scratch.command("touch").arg("new")), "");
        let run = Run::of(without_privilege(command), "");
        set_mode(scratch, ".", 0o755);
        assert_ne!(touch.status, 0);
        assert!(run.status == 0 && is_new(scratch, TARGET), "{run:?}");
    });
}

#[test]
fn standard_output_by_another_name_is_appended_to() {
    for_each_writer(|scratch, command| {
        fs::rename(scratch.path(TARGET), scratch.path("log")).unwrap();
        symlink("/dev/stdout", scratch.path(TARGET)).unwrap();
        let log = File::options().append(true).open(scratch.path("log"));
        assert!(
            command
                .stdout(log.unwrap())
                .output()
                .unwrap()
                .status
                .success()
        );
        let log = scratch.read("log");
        assert!(log.starts_with("old") && log.len() > 20);
    });
}

#[rstest]
#[case("/dev/fd/1 >> log")]
#[case("/dev/fd/5 5>> log")]
fn a_guest_appends_to_a_descriptor_that_it_names(
    #[values(On::PCode, On::Minimal)] on: On,
    #[case] target: &str,
) {
    let scratch = Scratch::new();
    let copier = on.copier(&scratch);
    for engine in ENGINES {
        let run = format!("twinvm run --engine {engine} {copier} --file PRD=in.txt");
        scratch
            .write("log", "old\n")
            .shell(&format!("{run} --file PRR={target}"))
            .success();
        let log = scratch.read("log");
        assert!(
            log.starts_with("old\n") && log.ends_with("alpha\nbeta\n"),
            "{log}"
        );
    }
}

#[rstest]
#[case("sync", "Input/output error")]
#[case("close", "No space left")]
fn a_file_is_replaced_only_by_one_that_is_on_the_disk(#[case] fault: &str, #[case] cause: &str) {
    let disk = BadDisk::new();
    for_each_writer(|scratch, command| {
        let before = scratch.listing();
        let run = Run::of(disk.afflict(command, fault), "");
        assert!(run.stderr.contains(cause), "{run:?}");
        assert_eq!(scratch.read(TARGET), "old");
        assert_eq!(scratch.listing(), before);
    });
}

#[rstest]
fn an_error_from_closing_a_file_is_reported(#[values(On::PCode, On::Minimal)] on: On) {
    let (disk, guest) = (BadDisk::new(), on.hello());
    let scratch = holding(&guest);
    let copier = on.copier(&scratch);
    for engine in ENGINES {
        for line in [
            format!("{copier} --file PRD=in.txt --file PRR=out"),
            format!("{} > log", guest.0),
        ] {
            disk.refuses(&scratch, &format!("run --engine {engine} {line}"));
        }
    }
    disk.refuses(&scratch, &format!("disasm {} > log", guest.0));
}

#[test]
fn a_killed_writer_leaves_nothing_that_the_next_does_not_clear() {
    let disk = BadDisk::new();
    for_each_writer(|scratch, command| {
        let before = scratch.listing();
        let killed = disk.afflict(command, "kill").output().unwrap();
        assert_eq!(killed.status.signal(), Some(libc::SIGKILL));
        assert_eq!(scratch.read(TARGET), "old");

        // What it leaves on a file system that has no nameless files.
        scratch.write(".twinvm-AbCd1234.partial", "half");
        Run::of(command.env_remove("LD_PRELOAD"), "").success();
        assert_eq!(scratch.listing(), before);
    });
}

#[rstest]
#[case("disasm guest.pcode")]
#[case("translate guest.pcode")]
#[case("translate guest.pcode -o /dev/stdout")]
#[case("run guest.pcode --profile")]
#[case("run absent.pcode")]
#[case("run --no-such-option")]
#[case("--help")]
#[case("man")]
fn a_full_non_blocking_pipe_is_waited_for(#[case] line: &str) {
    let scratch = holding(&pcode(&" LDC I,1\n STR I,1,400\n".repeat(5000)));
    let usual = scratch.run(line.split(' '));

    let (mut reader, mut writer) = io::pipe().unwrap();
    // SAFETY: the request takes no pointer, and the descriptor is open.
    unsafe { libc::fcntl(writer.as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK) };
    let filler: usize = std::iter::from_fn(|| writer.write(&[0; 4096]).ok()).sum();
    let mut command = scratch.twinvm(line.split(' '));
    command.stdout(writer.try_clone().unwrap()).stderr(writer);
    let mut child = command.spawn().unwrap();
    drop(command);

    std::thread::sleep(Duration::from_millis(300));
    let mut seen = Vec::new();
    reader.read_to_end(&mut seen).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(usual.status));
    assert!(seen[filler..] == *(usual.stdout + &usual.stderr).as_bytes());
}
