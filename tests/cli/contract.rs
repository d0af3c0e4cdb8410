//! Languages, engines, bindings, streams and exit statuses.

use rstest::rstest;

use super::guests::{Guest, On, factorials, holding, minimal, pcode};
use crate::common::{Run, Scratch};

#[rstest]
fn the_extension_in_either_case_or_lang_chooses_the_machine(
    #[values((On::PCode, "G.PRR", "pcode"), (On::Minimal, "G.Min", "minimal"))] case: (
        On,
        &str,
        &str,
    ),
) {
    let (on, name, language) = case;
    let scratch = Scratch::new();
    scratch
        .write(name, on.hello().1)
        .write("g.txt", on.hello().1);
    assert_eq!(scratch.run_on_both(&["run", name], "").success(), "hello\n");
    assert_eq!(
        scratch.run(["run", "--lang", language, "g.txt"]).success(),
        "hello\n"
    );
    scratch
        .run(["run", "g.txt"])
        .fails(2, &["language of g.txt", "--lang"]);
}

#[rstest]
#[case(pcode(" LDC I,259\n CSP XIT"), 3)]
#[case(minimal("       mov  wb,=five_"), 5)]
fn the_status_is_the_guests_own(#[case] guest: Guest, #[case] status: i32) {
    let run = holding(&guest).run_on_both(&["run", guest.0], "");
    assert_eq!((run.status, run.stderr.as_str()), (status, ""));
}

#[test]
fn the_engine_option_may_precede_the_subcommand_and_wins_over_the_environment() {
    let guest = On::Minimal.hello();
    let scratch = holding(&guest);
    let with_bad_setting =
        |args: &[&str]| Run::of(scratch.twinvm(args).env("TWINVM_ENGINE", "quick"), "");
    assert_eq!(
        with_bad_setting(&["--engine", "interp", "run", guest.0]).success(),
        "hello\n"
    );
    with_bad_setting(&["run", guest.0]).fails(2, &["quick"]);
}

#[rstest]
#[case(&[], 2, "Usage")]
#[case(&["run"], 2, "FILE")]
#[case(&["run", "factorial.min", "--engine", "quick"], 2, "interp")]
#[case(&["run", "factorial.min", "--file", "PRD"], 2, "NAME=PATH")]
#[case(&["run", "factorial.min", "--timeout", "0"], 2, "above zero")]
#[case(&["run", "factorial.min", "--max-memory", "much"], 2, "64m")]
#[case(&["run", "factorial.pcode", "data.txt"], 2, "go after `--`")]
#[case(&["compile", "factorial.min"], 2, "only Pascal and SPL")]
#[case(&["run", "absent.min"], 66, "cannot read absent.min: No such file")]
#[case(&["run", "factorial.pcode", "absent.pcode"], 66, "absent.pcode")]
#[case(&["run", "."], 66, "is a directory")]
fn misuse_is_explained(#[case] args: &[&str], #[case] status: i32, #[case] phrase: &str) {
    assert_eq!(factorials().run(args).fails(status, &[phrase]).stdout, "");
}

#[rstest]
#[case("factorial.pas", "github.com/StanfordPascal/Pascal")]
#[case("hello.sno", "github.com/spitbol/x64")]
fn a_missing_toolchain_is_explained_in_two_lines(#[case] file: &str, #[case] address: &str) {
    let run = factorials().write("hello.sno", "end\n").run(["run", file]);
    run.fails(66, &[address, "twinvm toolchain add"]);
    assert_eq!(run.stderr.lines().count(), 2);
}

#[rstest]
fn files_are_bound_by_option_or_environment(#[values(On::PCode, On::Minimal)] on: On) {
    let scratch = Scratch::new();
    let copier = on.copier(&scratch);
    let run = scratch.run_on_both(
        &["run", copier, "--file", "prd=-", "--file=PRR=-"],
        "piped\n",
    );
    assert!(run.success().ends_with("piped\n"));

    let mut command = scratch.twinvm(["run", copier, "--file", "PRR=chosen"]);
    Run::of(
        command.env("DD_PRD", "in.txt").env("DD_PRR", "overruled"),
        "",
    )
    .success();
    assert_eq!(scratch.read("chosen"), "alpha\nbeta\n");
    assert!(!scratch.path("overruled").exists());
}

#[rstest]
fn standard_output_can_be_bound_too(#[values(On::PCode, On::Minimal)] on: On) {
    let guest = on.hello();
    let scratch = holding(&guest);
    assert_eq!(
        scratch
            .run(["run", guest.0, "--file", "OUTPUT=log"])
            .success(),
        ""
    );
    assert_eq!(scratch.read("log"), "hello\n");
}

#[rstest]
#[case(pcode(" LDC I,1\n MUV I\n UJP L9"), "guest.pcode:11", " MUV I")]
#[case(minimal("       muv  wa,wb"), "guest.min:21", "       muv  wa,wb")]
fn a_malformed_program_is_shown_with_file_line_and_excerpt(
    #[case] guest: Guest,
    #[case] place: &str,
    #[case] excerpt: &str,
) {
    holding(&guest)
        .run(["run", guest.0])
        .fails(65, &[place, excerpt]);
}

#[rstest]
#[case::wild_load(
    " LDC I,2000000000\n IND I,0\n STR I,1,400",
    "       mov  xr,=hello\n       add  xr,xr\n       mov  wa,(xr)"
)]
#[case::wild_store(" LDC I,-5\n LDC I,1\n STO I", "       zer  xr\n       mov  (xr),wa")]
#[case::bad_jump(
    " LDC I,77\n STR I,1,400\n MST 9,0\n LDA 1,400\n CUP P,1,*,416",
    "       mov  xr,=hello\n       bri  xr"
)]
#[case::zero_divisor(
    " LDC I,1\n LOD I,1,400\n LOD I,1,400\n SBI\n MOD\n STR I,1,400",
    "       dvi  nulli"
)]
#[case::endless_recursion(" MST 1,0\n CUP P,1,AGAIN,416", "       jsr  again")]
fn a_guests_error_is_a_fault_after_its_output(
    #[values(On::PCode, On::Minimal)] on: On,
    #[case] in_pcode: &str,
    #[case] in_minimal: &str,
) {
    let guest = on.hello_then(in_pcode, in_minimal);
    let run = holding(&guest).run_on_both(&["run", guest.0], "");
    assert!(
        run.fails(70, &["fault: ", " at line ", "\n  in "])
            .stdout
            .starts_with("hello\n")
    );
}

#[rstest]
#[case("factorial.pcode", "start\n24\nfault: ZERODIV at line 19")]
#[case("factorial.min", "start\nfault: ZERODIV at line 27")]
fn the_two_streams_keep_their_order(#[case] file: &str, #[case] start: &str) {
    let run = factorials().shell(&format!("twinvm run {file} 2>&1"));
    assert!(run.stdout.starts_with(start), "{run:?}");
}

#[test]
fn conditional_symbols_and_operand_order_can_be_chosen() {
    let guest = minimal(
        ".def   .five\n.if    .five\n       mov  wb,=five_\n.fi\n.if    .nine\n       mov  wb,=nine_\n.fi",
    );
    let scratch = holding(&guest);
    let status = |options: &[&str]| scratch.run([&["run", guest.0], options].concat()).status;
    assert_eq!(status(&[]), 5);
    assert_eq!(status(&["--undefine", ".five"]), 0);
    assert_eq!(status(&["--define", "nine"]), 9);
    assert_eq!(status(&["--operand-order", "source-first"]), 65);
}

#[test]
fn compile_writes_what_run_takes_and_never_over_its_input() {
    let scratch = Scratch::new();
    scratch.write(
        "seven.splm",
        "PROGRAM P;\nFUNCTION MAIN();\nRETURN 7;\nEND;\n",
    );
    scratch
        .run(["compile", "seven.splm", "-o", "seven.min"])
        .success();
    assert_eq!(scratch.run_on_both(&["run", "seven.min"], "").status, 7);
    assert_eq!(
        scratch.run(["compile", "seven.splm"]).success(),
        scratch.read("seven.min")
    );

    scratch
        .run(["compile", "seven.splm", "-o", "./seven.splm"])
        .fails(2, &["is an input"]);
    scratch
        .run(["compile", "seven.splm", "-o", "absent/seven.min"])
        .fails(74, &["No such file"]);
    scratch
        .write("seven.splm", "PROGRAM P; ?")
        .run(["compile", "seven.splm", "-o", "seven.min"])
        .fails(65, &[]);
    assert_eq!(scratch.run(["run", "seven.min"]).status, 7);
}

#[rstest]
#[case(On::PCode, "pcode")]
#[case(On::Minimal, "minimal")]
fn a_program_can_come_on_standard_input(#[case] on: On, #[case] language: &str) {
    let (scratch, (_, text)) = (Scratch::new(), on.hello());
    let run = scratch.run_on_both(&["run", "-", "--lang", language], &text);
    assert_eq!(run.success(), "hello\n");
    scratch
        .run(["run", "-"])
        .fails(2, &["standard input", "--lang"]);
    let run = scratch.run_on_both(&["run", "-", "--lang", language], "nonsense\n");
    run.fails(65, &["<stdin>"]);
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn data_may_follow_a_snobol_program_on_standard_input() {
    let text = "ending output = 'got ' input :s(ending)\nEND\none\nend\n";
    let run = Scratch::with_toolchains().run_on_both(&["run", "-", "--lang", "snobol"], text);
    assert_eq!(run.success(), "got one\ngot end\n");
}
