//! `load()`, with the example library built by the C compiler that links Rust programs.

use std::env::consts::DLL_EXTENSION;
use std::path::Path;
use std::{env, fs};

use rstest::rstest;

use super::guest::{assert_prints, guest, run};
use crate::common::{Scratch, repository};

/// Builds a C file of the repository as the library `name`. Where the tests are emulated and cannot
/// call a compiler, `TWINVM_TEST_LIBRARIES` is a folder of them all, under the names of their sources.
fn build(scratch: &Scratch, source: &str, name: &str) {
    let source = repository(source);
    let library = scratch.path(name).with_extension(DLL_EXTENSION);
    if let Some(folder) = env::var_os("TWINVM_TEST_LIBRARIES") {
        let built = Path::new(&folder).join(source.file_name().unwrap());
        fs::copy(built.with_extension(DLL_EXTENSION), library).unwrap();
        return;
    }
    let mut compiler = scratch.command(if cfg!(windows) { "gcc" } else { "cc" });
    compiler.args(["-shared", "-fPIC", "-Wall", "-Wextra", "-Werror", "-I"]);
    compiler.args([repository("include"), source]);
    compiler.args(["-lm", "-o"]).arg(library);
    assert!(compiler.status().unwrap().success());
}

fn add_toolbox(scratch: &Scratch) {
    build(scratch, "samples/snobol/load/toolbox.c", "toolbox");
}

/// Loads a function, and makes `keep` its block with these type codes: the result's, then the
/// arguments'.
fn load(name: &str, types: &[u32]) -> String {
    let types = types.iter().zip(6..);
    let types: String = types
        .map(|(code, at)| format!("mov {at}(xl),#{code}\n"))
        .collect();
    format!(
        "mov xr,\"{name}\"\n mov xl,\"toolbox\"\n try sysld
         mov xl,free\n mov keep,xl\n mov 4(xl),xr\n{types}"
    )
}

fn call(arguments: &[&str]) -> String {
    let pushes: String = arguments
        .iter()
        .map(|it| format!("mov -(xs),{it}\n"))
        .collect();
    format!(
        "{pushes} mov xl,keep\n mov wa,#{}\n try sysex\n",
        arguments.len()
    )
}

#[test]
fn a_timeout_ends_a_function_that_never_returns() {
    let scratch = guest(&(load("spin", &[0]) + &call(&[])));
    build(&scratch, "tests/snobol/fixtures/spin.c", "toolbox");
    run(&scratch, &["--timeout=0.3"], "").fails(124, &["time limit"]);
}

#[test]
fn values_of_each_type_go_both_ways() {
    let steps = [
        "mov spare,xs\n".to_owned(),
        load("GCD", &[2, 2, 2]) + &call(&["%84", "%36"]) + "number 1(xr)\n",
        call(&["%-1", "%1"]),
        load("hex", &[1, 1]) + &call(&["\"Hi\""]) + "text xr\n",
        call(&["\"\""]),
        load("same", &[0, 0]) + &call(&["\"untyped\""]) + "text xr\n",
        load("same", &[2, 1]) + &call(&["\"not an integer\""]),
        load("hypot", &[3, 3, 3]) + "ldr real\n mov xr,buffer\n str 1(xr)\n",
        call(&["buffer", "buffer"]) + "ldr 1(xr)\n mlr 1(xr)\n rti\n sti fcb\n number fcb\n",
        "mov xr,keep\n jsr sysul\n".to_owned() + &call(&["buffer", "buffer"]),
        "sub spare,xs\n number spare".to_owned(),
    ];
    let scratch = guest(&steps.concat());
    add_toolbox(&scratch);
    assert_prints(
        &run(&scratch, &[], ""),
        &[
            "12",
            "sysex exit 3",
            "4869",
            "sysex exit 1",
            "untyped",
            "sysex exit 3",
            "12",
            "sysex exit 2",
            "0",
        ],
    );
}

#[rstest]
#[case::no_library("gcd", "absent.so", "absent.so")]
#[case::no_function("lcm", "toolbox.so", "has no function `lcm`")]
#[case::other_interface("plain", "plain.so", "was not built with twinvm_load.h")]
fn a_failed_load_says_why(#[case] name: &str, #[case] library: &str, #[case] cause: &str) {
    let scratch = guest(&format!(
        "mov xr,\"{name}\"\n mov xl,\"{library}\"\n try sysld"
    ));
    add_toolbox(&scratch);
    build(&scratch, "tests/snobol/fixtures/plain.c", "plain");
    assert_eq!(
        run(&scratch, &[], "").fails(0, &[cause]).stdout,
        "sysld exit 1\n"
    );
}

#[test]
fn a_function_is_loaded_again_after_a_save_file() {
    let save = "zer xl\n mov wa,\"\"\n mov xr,%-3\n ldi 1(xr)\n try sysxi\n";
    let scratch = guest(&(load("hex", &[1, 1]) + save + &call(&["\"A\""]) + "text xr"));
    add_toolbox(&scratch);
    assert_prints(&run(&scratch, &[], ""), &[]);
    assert_prints(&scratch.run_on_both(&["run", "a.spx"], ""), &["41"]);
    let sandboxed = scratch.run(["run", "--sandbox", "a.spx"]);
    sandboxed.fails(70, &["DENIED", "load()"]);
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn the_example_runs() {
    let scratch = Scratch::with_toolchains();
    scratch.copy("samples/snobol/load/toolbox.sno");
    scratch.copy("samples/snobol/load/toolbox.out");
    add_toolbox(&scratch);
    let run = scratch.run_on_both(&["run", "toolbox.sno"], "");
    assert_eq!(run.success(), scratch.read("toolbox.out"));
}
