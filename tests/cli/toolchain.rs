//! The toolchain store, tried with made-up checkouts.

use std::fs;

use crate::common::{Run, Scratch};

fn with_checkouts() -> Scratch {
    let scratch = Scratch::new();
    for name in ["pascal1.pcode", "paslibx.pcode", "passcan.pcode"] {
        scratch.write(&format!("Pascal/src/{name}"), " STP\n");
    }
    scratch
        .write("Pascal/src/pascal1.pas", "const VERSION = '2001.02' ;\n")
        .write("Pascal/etc/pascal.messages", "none\n")
        .write("old/S.MIN", "       DTC  /MACRO SPITBOL VERSION 1.5/\n");
    scratch
}

/// Runs with the store in the working directory, where a test can tamper with it.
fn toolchain(scratch: &Scratch, args: &[&str]) -> Run {
    Run::of(
        scratch
            .twinvm(["toolchain"])
            .args(args)
            .env("TWINVM_HOME", "home"),
        "",
    )
}

#[test]
fn checkouts_are_recognised_listed_and_removed() {
    let scratch = with_checkouts();
    assert!(
        toolchain(&scratch, &["list"])
            .success()
            .starts_with("no toolchains")
    );
    let added = toolchain(&scratch, &["add", "Pascal"]);
    assert_eq!(
        added.success(),
        "added Stanford Pascal 2001.02 as `pascal`\n"
    );
    assert_eq!(
        toolchain(&scratch, &["add", "old"]).success(),
        "added SPITBOL 1.5 as `spitbol`\n"
    );

    fs::remove_dir_all(scratch.path("Pascal")).unwrap();
    assert_eq!(toolchain(&scratch, &["list"]).success().lines().count(), 2);

    toolchain(&scratch, &["remove", "pascal"]).success();
    let listed = toolchain(&scratch, &["list"]);
    let origin = listed.success().strip_prefix("spitbol  SPITBOL 1.5, from ");
    assert!(std::path::Path::new(origin.unwrap()).is_absolute());
    toolchain(&scratch, &["remove", "pascal"]).fails(66, &["has not been added"]);
}

/// Makes a repository of the Pascal checkout, and gives its address.
#[cfg(unix)]
fn publish(scratch: &Scratch) -> String {
    let commit = "-c user.name=test -c user.email= -c commit.gpgsign=false commit -qm all";
    for words in ["init -q", "add .", commit] {
        let mut git = scratch.command("git");
        git.args(["-C", "Pascal"]).args(words.split(' '));
        Run::of(&mut git, "").success();
    }
    format!("file://{}", scratch.path("Pascal").display())
}

#[cfg(unix)]
#[test]
fn a_repository_is_cloned_and_only_the_toolchain_is_kept() {
    let scratch = with_checkouts();
    let address = publish(&scratch);
    scratch.write("Pascal/src/pascal1.pas", "const VERSION = 'uncommitted' ;");
    toolchain(&scratch, &["add", &address]).success();

    let absent = format!("{address}/absent");
    toolchain(&scratch, &["add", &absent]).fails(66, &["cannot clone file://", "git: fatal"]);
    let store = fs::read_dir(scratch.path("home/toolchains")).unwrap();
    assert_eq!(store.count(), 1);
    assert_eq!(
        toolchain(&scratch, &["list"]).success(),
        format!("pascal   Stanford Pascal 2001.02, from {address}\n")
    );
}

#[test]
fn a_missing_git_is_named() {
    let scratch = Scratch::new();
    let mut add = scratch.twinvm(["toolchain", "add", "file:///absent"]);
    Run::of(add.env("PATH", ""), "").fails(66, &["cannot run `git`", "install git"]);
}

#[test]
fn a_failed_add_keeps_the_earlier_toolchain() {
    let scratch = with_checkouts();
    toolchain(&scratch, &["add", "Pascal"]).success();
    fs::remove_file(scratch.path("Pascal/src/passcan.pcode")).unwrap();
    toolchain(&scratch, &["add", "Pascal"]).fails(66, &["no passcan.pcode"]);
    toolchain(&scratch, &["add", "."]).fails(66, &["neither Stanford Pascal nor SPITBOL"]);
    toolchain(&scratch, &["add", "absent"]).fails(66, &["absent is not a directory"]);
    assert!(toolchain(&scratch, &["list"]).success().contains("2001.02"));
}

#[test]
#[cfg(target_os = "linux")]
fn what_a_killed_add_leaves_is_cleared() {
    let scratch = with_checkouts();
    toolchain(&scratch, &["add", "Pascal"]).success();
    let entries = || {
        fs::read_dir(scratch.path("home/toolchains"))
            .unwrap()
            .count()
    };
    let mut add = scratch.twinvm(["toolchain", "add", "Pascal"]);
    let disk = super::outputs::BadDisk::new();
    disk.afflict(add.env("TWINVM_HOME", "home"), "kill");
    assert_eq!(add.status().unwrap().code(), None);
    scratch.write(
        "home/toolchains/.tmpAbC123/new/manifest",
        "of release 0.1.0",
    );
    assert_eq!(entries(), 3);

    assert!(toolchain(&scratch, &["list"]).success().contains("2001.02"));
    assert_eq!(entries(), 1);
}

#[test]
fn a_directory_of_the_users_own_is_neither_replaced_nor_removed() {
    let scratch = with_checkouts();
    scratch.write("home/toolchains/pascal/thesis.pas", "mine");
    toolchain(&scratch, &["add", "Pascal"]).fails(74, &["did not put there"]);
    toolchain(&scratch, &["remove", "pascal"]).fails(74, &["did not put there"]);
    assert_eq!(scratch.read("home/toolchains/pascal/thesis.pas"), "mine");
}

#[test]
fn a_store_of_format_1_opens_and_a_later_one_is_refused() {
    let scratch = Scratch::new();
    let fields = "program sbl.min\nversion 4.0f\norigin /x64\nnovelty ignored\n";
    scratch.write("home/toolchains/spitbol/sbl.min", "*\n");
    scratch.write(
        "home/toolchains/spitbol/manifest",
        format!("format 1\n{fields}"),
    );
    assert_eq!(
        toolchain(&scratch, &["list"]).success(),
        "spitbol  SPITBOL 4.0f, from /x64\n"
    );

    scratch.write(
        "home/toolchains/spitbol/manifest",
        format!("format 2\n{fields}"),
    );
    toolchain(&scratch, &["list"]).fails(66, &["a later release"]);
}
