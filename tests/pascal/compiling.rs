//! Running `.pas` files through the Stanford compiler.

use crate::common::{Scratch, cases, with_variable};

const HELLO: &str = "program hello(output);\nbegin\n\twriteln('hello')\nend.\n";

#[test]
fn without_the_toolchain_the_way_to_it_is_shown() {
    let run = Scratch::new()
        .write("hello.pas", HELLO)
        .run(["run", "hello.pas"]);
    run.fails(66, &["github.com/StanfordPascal", "twinvm toolchain add"]);
}

#[test]
#[ignore = "needs the Pascal toolchain"]
fn the_sources_of_the_cases_give_their_results() {
    for folder in ["tests/cases/pascal", "tests/cases/library", "samples/pcode"] {
        cases(folder, "pas").iter().for_each(|case| case.check());
    }
}

#[test]
#[ignore = "needs the Pascal toolchain"]
fn running_leaves_no_files_and_ignores_the_programs_bindings() {
    let scratch = Scratch::with_toolchains();
    let run = scratch.write("hello.pas", HELLO).shell(&with_variable(
        "DD_LISTING=listing",
        &with_variable("DD_INPUT=absent", "twinvm run hello.pas"),
    ));
    assert_eq!((run.success(), &*run.stderr), ("hello\n", ""));
    assert_eq!(scratch.listing(), ["hello.pas"]);
}

#[test]
#[ignore = "needs the Pascal toolchain"]
fn errors_have_a_file_a_line_and_an_excerpt() {
    let scratch = Scratch::with_toolchains();
    scratch.write("typo.pas", "program typo;\nbegin\n  total := 1\nend.\n");
    scratch
        .run(["run", "typo.pas"])
        .fails(65, &["typo.pas:3", "total := 1", "P104"]);
    scratch.write("short.pas", "program short;\nbegin\n  (* never closed\n");
    scratch
        .run(["run", "short.pas"])
        .fails(65, &["short.pas:3", "P390"]);
}

#[test]
#[ignore = "needs the Pascal toolchain"]
fn modules_are_compiled_apart_and_again_when_they_change() {
    let scratch = Scratch::with_toolchains();
    let main = "program main(output);\nfunction answer: integer; external;\nbegin writeln(answer:1) end.\n";
    scratch.write("main.pas", main);
    for answer in [41, 42] {
        let module = format!(
            "module part;\nfunction answer: integer;\nbegin answer := {answer} end;\nbegin end.\n"
        );
        let run = scratch
            .write("part.pas", module)
            .run_on_both(&["run", "main.pas", "part.pas"], "");
        assert_eq!(run.success(), format!("{answer}\n"));
    }
}
