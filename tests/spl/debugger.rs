//! The debugger, speaking SPL.

use rstest::rstest;

use crate::cli::seeing::assert_in_order;
use crate::common::{Run, Scratch};

/// Debugs `tour.splm` with commands that are separated by semicolons.
fn debug(options: &[&str], commands: &str) -> Run {
    let scratch = Scratch::new();
    scratch.copy("tests/spl/tour.splm");
    let mut command = scratch.twinvm(["debug", "tour.splm"].iter().chain(options));
    Run::of(&mut command, commands.replace(';', "\n"))
}

#[rstest]
#[case::at_a_label("b done;c;p N", &["at FACT, line 11", "N = 2"])]
#[case::on_a_condition("b DONE if N * R > 5 AND N # 4;c;p R;c", &["R = 2", "ZERODIV"])]
#[case::on_an_argument_at_entry("b FACT if N = 2;c;bt;locals", &["#0 FACT, line 8 of tour.splm, with N = 2", "#1 FACT, line 10 of tour.splm, with N = 3", "N = 2 R = 0"])]
#[case::stepping("b 27;c;s;s;n;finish;n;back;backn", &["FACT, line 8", "line 9", "line 10", "MAIN, line 27", "line 28", "FACT, line 11", "line 10"])]
#[case::from_the_start("n;n;n", &["n MAIN, line", "n MAIN, line", "n MAIN, line"])]
#[case::frames("b 11;c;up;p N;up 9;p K;down;p N;frame 0;p N", &["#1 FACT", "N = 3", "#3 MAIN", "K = 4", "#2 FACT", "N = 4", "N = 2"])]
#[case::locals("b 28;c;locals", &["I = 5 K = 4", "IDLE = <never used> B = [7, 7, 7] T = \"\" G = FACT D = 2.5D0 C = 1.0-2.0I"])]
#[case::globals("b 28;c;globals", &["TOTAL = 24 A = [0, 1, 4, 9, 16] M = [[0, 0, 0], [9, 0, 0]] X = 1.5 S = \"hello\""])]
#[case::through_descriptors("b 35;c;bt;p V[2];p S", &["with V = [7, 7, 7], NAME = \"hello\"", "V[2] = 7", "S = \"hello\""])]
#[case::watching_from_the_start("watch A[3];c;watch M;c", &["now 0", "from 0 to 9 in MAIN, line 19", "[2][1] changed from 0 to 9"])]
#[case::watching_whole_values("watch X;watch S;c;c", &["from 0.0 to 1.5", "from \"\" to \"hello\""])]
#[case::watching_an_expression("b 18;c;d;watch I > 2;c;p I", &["from 0 to 1", "I = 3"])]
#[case::watching_one_call("b FACT if N = 3;c;d;watch R;c;p N;c", &["from 0 to 2 in FACT, line 10", "N = 3", "c 26 fault: ZERODIV"])]
#[case::watching_backwards("c;watch TOTAL;rewind", &["about to change from 0 to 24 in MAIN, line 27"])]
#[case::displaying("b 19;c;display I * 2;c;c;undisplay 1;c;p I", &["1: I * 2 = 0", "1: I * 2 = 2", "1: I * 2 = 4", "I * I; (twinvm) p I I = 3"])]
#[case::setting_a_counter("b 19;c;d;set I _ 3;b 21;c;p A", &["A = [0, 0, 0, 9, 16]"])]
#[case::setting_a_limit("b 19;c;d;set K = 2;b 21;c;p A", &["A = [0, 1, 4, 0, 0]"])]
#[case::setting_an_argument("b FACT;c;d;set N = 3;b 28;c;p TOTAL", &["N = 3", "TOTAL = 6"])]
#[case::setting_what_is_written("b 28;c;set S = \"hi\";set B[1] = -1;c", &["c 15 fault"])]
#[case::setting_other_types("b 28;c;set X = 2;set D = X / 8;set P.LOW = -5;p $P;set G = MAIN", &["X = 2.0", "D = 0.25D0", "P.LOW = -5", "$P = 4091", "G = MAIN"])]
#[case::curing_a_fault("c;back;set K = 12;c", &["ZERODIV", "status 3"])]
#[case::the_machine_too("b 21;c;p wb;x A 16;level machine;step", &["wb 5", "00 00 00 00 00 00 00 00 01 00", "@"])]
fn commands_speak_spl(#[case] commands: &str, #[case] phrases: &[&str]) {
    let run = debug(&[], commands);
    assert!(!run.stdout.contains("error:"), "{}", run.stdout);
    assert_in_order(&run.stdout, phrases);
}

#[rstest]
#[case("M[2, 1] + a[LIMIT]", "25")]
#[case("P.NEXT - P[1]", "0")]
#[case("P.LOW", "-2")]
#[case("($P)$LOW", "-2")]
#[case("17B + 4B1 + 'A'", "112")]
#[case("37777777B + 1", "-8388608")]
#[case("7 + 6 MOD 5", "3")]
#[case("-2 ** 2", "-4")]
#[case("-7 / 2", "-3")]
#[case("X * 3 / 2", "2.25")]
#[case("(12 A' 6) V' (1 LSH 4) E' N' -2", "21")]
#[case("-1 RSH 20", "15")]
#[case("NOT K < 4 AND S = \"hello\"", "1")]
#[case("LENGTH(S) + FIX(X)", "6")]
fn expressions_are_spls(#[case] expression: &str, #[case] value: &str) {
    let run = debug(&[], &format!("b 28;c;p {expression}"));
    let last = run.success().lines().last();
    assert_eq!(last, Some(&*format!("{expression} = {value}")));
}

#[rstest]
#[case("p N", "no variable `N` here")]
#[case("p A[5]", "the subscript 5 is not in 0..4")]
#[case("p M[1, 1, 1]", "INTEGER takes no subscripts")]
#[case("p P.K", "K is not a FIELD")]
#[case("p (-1).NEXT + $(-1)", "outside the program's memory")]
#[case("p A + 1", "cannot be an operand")]
#[case("p K / 0", "division by zero")]
#[case("p FACT(3)", "cannot call `FACT`")]
#[case("p (K", "expected `)` at the end")]
#[case("set LIMIT = 1", "it is a constant")]
#[case("set K = 1.5", "REAL cannot be stored in INTEGER")]
#[case("set K = 99999999", "does not fit")]
#[case("set P.LOW = 5000", "does not fit the field")]
#[case("set T = \"far too long\"", "room for only 9")]
#[case("set K + 1 = 2", "not a variable")]
#[case("c;backn 2;set K = 5", "cannot be taken back")]
fn a_mistake_is_explained(#[case] command: &str, #[case] phrase: &str) {
    let run = debug(&[], &format!("b 28;c;{command};p K"));
    assert_in_order(&run.fails(2, &[]).stdout, &["error:", phrase, "K = 4"]);
}

#[test]
fn the_machine_level_knows_no_variables() {
    let run = debug(&["--level", "machine"], "b 28;c;p TOTAL");
    assert_in_order(
        &run.fails(2, &[]).stdout,
        &["line 28", "@", "no register or data label"],
    );
}

/// Every instruction of every sample must be found in the compiler's notes.
#[rstest]
fn the_samples_have_views(#[values("primes", "xref")] name: &str) {
    let scratch = Scratch::new();
    scratch.copy(&format!("samples/spl/{name}.splm"));
    let mut command = scratch.twinvm(["debug", &format!("{name}.splm")]);
    let run = Run::of(&mut command, "b MAIN\nc\nn 3\np CURRENT'ZONE > 0 OR 1\n");
    assert!(run.success().ends_with("OR 1 = 1\n"), "{}", run.stdout);
}

#[test]
fn next_follows_a_goto_out_of_the_calls_that_it_passes_over() {
    let scratch = Scratch::new();
    let program =
        "PROGRAM P; FUNCTION DIVE(N, LABEL OUT); GOTO OUT IF N = 0; DIVE(N - 1, OUT); END;
        PROGRAM Q; FUNCTION MAIN();
        DIVE(3, BACK);
        RETURN 1;
        BACK: RETURN 0; END;";
    let mut command = scratch.write("x.splm", program).twinvm(["debug", "x.splm"]);
    let run = Run::of(&mut command, "b 3\nc\nn\nbt\n");
    assert!(
        run.success().ends_with("#0   MAIN, line 5 of x.splm\n"),
        "{}",
        run.stdout
    );
}
