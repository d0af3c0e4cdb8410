//! The cache of loaded programs and their native code only ever saves time.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::PathBuf;

use rstest::rstest;

use crate::common::{ENGINES, Run, Scratch, TWINVM};

const PCODE: &str =
    "$PASMAIN ENT P,1,L1\n LDC I,STATUS\nIDLING\n CSP XIT\n RET P\nL1 DEF 400\n STP\n";

const MINIMAL: &str = "       sec
sysej  exp  0
       sec
first  equ  STATUS
       sec
       sec
       sec
       mov  wb,=first
IDLING
       zer  xl
       jsr  sysej
       sec
       sec
       end
";

/// A program that is large enough to be kept.
struct Large {
    scratch: Scratch,
    file: &'static str,
}

impl Large {
    fn new(file: &'static str) -> Self {
        let scratch = Scratch::new();
        let large = Large { scratch, file };
        large.write(7);
        large
    }

    fn write(&self, status: u8) {
        let text = if self.file.ends_with(".min") {
            let idling = "       ica  wb\n       dca  wb\n".repeat(2000);
            MINIMAL.replace("IDLING\n", &idling)
        } else {
            PCODE.replace("IDLING\n", &" INC I,1\n DEC I,1\n".repeat(2000))
        };
        let text = text.replace("STATUS", &status.to_string());
        self.scratch.write(self.file, text);
    }

    fn run_with(&self, executable: &str, options: &[&str]) -> i32 {
        let mut command = self.scratch.command(executable);
        command.args(["run", self.file]).args(options);
        let run = Run::of(command.env("TWINVM_HOME", "home"), "");
        assert_eq!(run.stderr, "");
        run.status
    }

    fn run(&self) -> i32 {
        self.run_with(TWINVM, &[])
    }

    /// Each entry with its file's number, which changes if it is made again.
    fn entries(&self) -> BTreeMap<PathBuf, u64> {
        let listing = fs::read_dir(self.scratch.path("home/cache"))
            .unwrap()
            .flatten();
        listing
            .map(|entry| (entry.path(), entry.metadata().unwrap().ino()))
            .collect()
    }
}

#[rstest]
fn a_program_is_kept_until_it_changes(#[values("a.pcode", "a.min")] file: &'static str) {
    let large = Large::new(file);
    assert_eq!(large.run(), 7);
    let entries = large.entries();
    assert_eq!(entries.len(), ENGINES.len());
    assert_eq!((large.run(), large.entries()), (7, entries));
    assert_eq!(large.run_with(TWINVM, &["--engine", "interp"]), 7);
    large.write(8);
    assert_eq!(large.run(), 8);
}

#[test]
fn code_is_kept_for_each_layout_of_memory() {
    let large = Large::new("a.pcode");
    assert_eq!((large.run(), large.entries().len()), (7, ENGINES.len()));
    assert_eq!(large.run_with(TWINVM, &["--max-memory", "1m"]), 7);
    assert_eq!(large.entries().len(), 2 * ENGINES.len() - 1);
}

#[test]
fn cached_code_reports_a_fault_as_fresh_code_does() {
    let large = Large::new("a.pcode");
    let text = large.scratch.read("a.pcode");
    let faulty = text.replace(" CSP XIT", " LOC 12\n CHK I,0,1\n CSP XIT");
    let run = || large.scratch.run(["run", "a.pcode"]);
    large.scratch.write("a.pcode", faulty);
    assert_eq!(run().fails(70, &["outside 0..1", "line 12 of"]), &run());
}

#[rstest]
fn entries_that_are_damaged_or_open_to_others_are_made_again(
    #[values("a.pcode", "a.min")] file: &'static str,
) {
    let large = Large::new(file);
    large.run();
    let spoilers: [fn(&PathBuf); 3] = [
        |path| fs::write(path, "").unwrap(),
        |path| fs::set_permissions(path, Permissions::from_mode(0o666)).unwrap(),
        |path| {
            let mut bytes = fs::read(path).unwrap();
            bytes[4100] ^= 0xff;
            fs::write(path, bytes).unwrap();
        },
    ];
    for spoil in spoilers {
        let entries = large.entries();
        entries.keys().for_each(spoil);
        assert_eq!(large.run(), 7);
        let after = large.entries();
        assert!(entries.iter().all(|(path, number)| after[path] != *number));
    }
}

#[rstest]
fn a_cache_that_cannot_be_used_changes_nothing(#[values(0o500, 0o777)] mode: u32) {
    let large = Large::new("a.pcode");
    let cache = large.scratch.path("home/cache");
    fs::create_dir_all(&cache).unwrap();
    fs::set_permissions(cache, Permissions::from_mode(mode)).unwrap();
    assert_eq!([large.run(), large.run()], [7, 7]);
    assert!(mode != 0o777 || large.entries().is_empty());
}

#[test]
#[cfg(target_os = "linux")]
fn another_build_has_entries_of_its_own() {
    const BUILD_ID_NOTE: &[u8] = b"\x03\0\0\0GNU\0";

    let large = Large::new("a.pcode");
    large.run();
    let mut executable = fs::read(TWINVM).unwrap();
    let mut start = executable[..4096].windows(BUILD_ID_NOTE.len());
    // Without a build ID, all that is loaded counts. That includes the padding in the file's header.
    let note = start.position(|bytes| bytes == BUILD_ID_NOTE);
    executable[note.map_or(15, |note| note + BUILD_ID_NOTE.len())] ^= 1;
    large.scratch.write("changed", executable);
    // A file that this process writes may stay open, in its other children, and so be unable to run.
    large
        .scratch
        .shell("cp changed other && chmod +x other")
        .success();
    assert_eq!(large.run_with("./other", &[]), 7);
    assert_eq!(large.entries().len(), 2 * ENGINES.len());
}
