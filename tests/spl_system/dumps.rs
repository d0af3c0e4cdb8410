//! The format of `.DUMP`.

use std::fs;

use rstest::rstest;
use xxhash_rust::xxh3::xxh3_128;

use super::{converse, scratch};
use crate::common::repository;

fn version_1() -> Vec<u8> {
    fs::read(repository("tests/spl_system/version1.dump")).unwrap()
}

/// That file with a change, and a checksum to suit.
fn resealed(change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut file = version_1();
    file.truncate(file.len() - 16);
    change(&mut file);
    file.extend(xxh3_128(&file).to_le_bytes());
    file
}

/// The file was dumped inside two calls, with a pointer, a function, a label, a string constant and
/// a block of the zone in COMMON. It must never be written again.
#[rstest]
#[case::as_it_is(version_1())]
#[case::with_a_section_to_skip(resealed(|file| file.extend(b"more\x01\0\0\0\0\0\0\0!")))]
fn version_1_is_recovered(#[case] file: Vec<u8>) {
    let typed =
        "*.RECOVER old\n.LIST FLAGS\n=DISPLAY\nEXAMINE COUNT NOTE\nEXAMINE HERE GRID\nEXAMINE $HERE
EXAMINE BLOCK[1] + (MAKE(2) = BLOCK)\nEXAMINE KEEP()\nCONTINUE\nKILL A:\nCONTINUE\n";
    let output = converse(scratch().write("old", file), &[], typed);
    assert_eq!(output, super::fixture("version1.says"));
}

#[rstest]
#[case::empty(Vec::new(), "was not written by .DUMP")]
#[case::cut_short(version_1()[..12].to_vec(), "is a damaged dump: it is cut short")]
#[case::without_its_end(version_1()[..900].to_vec(), "its checksum does not match")]
#[case::altered({ let mut file = version_1(); file[99] ^= 1; file }, "its checksum does not match")]
#[case::of_a_later_version(resealed(|file| file[8] = 2), "needs a later release of twinvm (format version 2)")]
#[case::with_a_later_section(resealed(|file| file.extend(b"MORE\0\0\0\0\0\0\0\0")), "(section MORE)")]
#[case::malformed(resealed(|file| file.truncate(900)), "its sections are malformed")]
fn a_wrong_file_leaves_the_workspace_as_it_was(#[case] file: Vec<u8>, #[case] cause: &str) {
    let typed = "=BREAK <SUMMING>DONE\n MAIN();\n*.RECOVER bad\n=EXAMINE COUNT\nCONTINUE\n";
    let output = converse(scratch().write("bad", file), &["base.splm"], typed);
    assert!(
        output.contains(cause) && output.ends_with("COUNT = 4\nGOT 110\n"),
        "{output}"
    );
}

/// The checksum is no defence against a file that was made to mislead.
#[test]
fn no_byte_of_the_suspended_calls_can_crash_the_host() {
    let (scratch, file, mut typed) = (scratch(), version_1(), String::new());
    let task = file.windows(4).rposition(|tag| tag == b"task").unwrap() + 12;
    for at in (task..file.len() - 16).step_by(7) {
        scratch.write(&at.to_string(), resealed(|file| file[at] ^= 0xc1));
        typed += &format!("*.RECOVER {at}\n=EXAMINE I T\nSTEP 9\n");
    }
    let output = converse(
        &scratch,
        &["--timeout", "5"],
        &(typed + " PUTLINE(\"ALIVE\");\n"),
    );
    assert!(output.ends_with("ALIVE\n"), "{output}");
}

#[test]
fn text_that_does_not_compile_is_dumped_with_the_data_of_its_blocks() {
    let scratch = scratch();
    let typed = "= COUNT ← 7;\n*SUBSTITUTE /COUNT COUNT/COUNT/ <SHARED>\n.COMPILE\n.DUMP dump\n";
    assert!(converse(&scratch, &["base.splm"], typed).contains("error"));
    let typed = "*.RECOVER dump\nSUBSTITUTE /COUNT/COUNT COUNT/ <SHARED>\n=EXAMINE COUNT\n";
    assert_eq!(
        converse(&scratch, &[], typed),
        "1 substitution\nCOUNT = 7\n"
    );
}
