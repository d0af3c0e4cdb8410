//! Keeps the commands and the output in the tutorial true.

use crate::common::Scratch;

#[cfg(unix)]
const TUTORIAL: &str = include_str!("../../docs/tutorial.md");

fn samples(scratch: Scratch) -> Scratch {
    scratch.copy("samples/tutorial/squares.pas");
    scratch.copy("samples/tutorial/squares.pcode");
    scratch
}

/// Whether `output` is what is `shown`, where a line of `...` stands for any lines.
#[cfg(unix)]
fn matches(shown: &[&str], output: &[&str]) -> bool {
    match shown {
        [] => output.is_empty(),
        ["...", rest @ ..] => (0..=output.len()).any(|skipped| matches(rest, &output[skipped..])),
        [line, rest @ ..] => output.first() == Some(line) && matches(rest, &output[1..]),
    }
}

#[test]
#[cfg_attr(
    not(all(
        target_os = "linux",
        any(target_arch = "x86_64", target_arch = "aarch64")
    )),
    ignore = "the tutorial shows both engines"
)]
#[cfg(unix)]
fn each_command_prints_what_the_tutorial_shows() {
    let scratch = samples(Scratch::new());
    let blocks = TUTORIAL.split("```console").skip(1);
    let dialogues = blocks.map(|block| block.split_once("```").unwrap().0);
    let commands: Vec<_> = dialogues
        .flat_map(|text| text.split("\n$ ").skip(1))
        .collect();
    assert!(commands.len() > 5);
    for text in commands {
        let lines: Vec<_> = text.lines().collect();
        let run = scratch.shell(lines[0]);
        let output: Vec<_> = run.success().lines().collect();
        assert!(
            matches(&lines[1..], &output),
            "{}\n{}",
            lines[0],
            run.stdout
        );
    }
}

#[test]
#[ignore = "needs the Pascal toolchain"]
fn the_compiler_writes_the_tutorials_pcode() {
    let scratch = samples(Scratch::with_toolchains());
    let undated = |text: &str| {
        let lines = text.lines().filter(|line| !line.starts_with(" BGN"));
        lines.map(str::to_owned).collect::<Vec<_>>()
    };
    let compiled = scratch.run(["compile", "squares.pas"]);
    assert_eq!(
        undated(compiled.success()),
        undated(&scratch.read("squares.pcode"))
    );
}
