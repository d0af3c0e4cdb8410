//! The standard procedures that today's compiler emits seldom or never.

use std::sync::Arc;

use rstest::rstest;
use twinvm_pcode::{Machine, Options, Program};
use twinvm_runtime::{Engine, Outcome, Source, System};
use twinvm_stdproc::pascal::{Kind, StdProc, Value};

use super::{program, reading, run, writing};
use crate::common::Scratch;

#[rstest]
#[case("CSP RDI", "\n -70000 1", "LOD I,1,400 | LDC I,1 | CSP WRI", "-70000")]
#[case("CSP RDH", "-300", "LOD H,1,400 | LDC I,1 | CSP WRI", "-300")]
#[case("CSP RDY", "+100", "LOD C,1,400 | LDC I,1 | CSP WRC", "d")]
#[case("CSP RDR", " 1.25E2", "LOD R,1,400 | LDC I,10 | CSP WRR", "  1.25E+02")]
#[case("CSP RDB", " t", "LOD B,1,400 | LDC I,4 | CSP WRB", "TRUE")]
#[case("CSP RDB", "0", "LOD B,1,400 | LDC I,5 | CSP WRB", "FALSE")]
#[case("CSP RDC", "xy", "LOD C,1,400 | LDC I,1 | CSP WRC", "x")]
#[case(
    "LDC I,2 | CSP RDC | LDA 1,400 | CSP RDC",
    "xyz",
    "LOD C,1,400 | LDC I,1 | CSP WRC",
    "z"
)]
#[case(
    "LDC I,4 | CSP RDS",
    "ab\nc",
    "LDA 1,400 | LDC I,4 | LDC I,4 | CSP WRS",
    "ab  "
)]
#[case("LDC I,4 | CSP RDV", "abcdef", "LDA 1,400 | LDC I,0 | CSP WRV", "abcd")]
fn the_older_reads_store_a_variable(
    #[case] read: &str,
    #[case] input: &str,
    #[case] write: &str,
    #[case] output: &str,
) {
    let run = run(
        &[&reading(&format!("LDA 1,400 | {read}")), &writing(write)],
        input,
    );
    assert_eq!(run.success(), output);
}

#[rstest]
#[case("LDA 1,400 | CSP RDI", "x", "BADIO")]
#[case("LDA 1,400 | CSP RDR", " \n", "BADIO")]
#[case("LDA 1,400 | CSP RDB", "maybe", "BADBOOL")]
#[case("CSP RLN | CSP RLN", "one\n", "past its end")]
#[case("CSP RES | CSP WLN", "", "BADFILE")]
fn bad_input_is_a_fault_that_names_the_file(
    #[case] calls: &str,
    #[case] input: &str,
    #[case] phrase: &str,
) {
    run(&[&reading(calls)], input).fails(70, &[phrase, "file INPUT"]);
}

#[rstest]
#[case("SIN", "0.479426")]
#[case("COS", "0.877583")]
#[case("EXP", "1.648721")]
#[case("LOG", "-0.693147")]
#[case("SQT", "0.707107")]
#[case("ATN", "0.463648")]
fn the_functions_of_1978(#[case] name: &str, #[case] of_a_half: &str) {
    let write = writing(&format!(
        "LDC R,0.5 | CSP {name} | LDC I,1 | LDC I,6 | CSP WRR"
    ));
    assert_eq!(run(&[&write], "").success(), of_a_half);
}

#[test]
fn wrx_takes_the_table_without_a_header() {
    // The pairs (8, 3) and (11, 2), then the names.
    let table = "LDC I,196616 | STR I,1,400 | LDC I,131083 | STR I,1,404 | LDA 1,408 | LCA M,5,'YESNO' | MOV 5";
    let write = |value, width| format!("LDC I,{value} | LDC I,{width} | LDA 1,400 | CSP WRX");
    let calls = [write(0, -3), write(1, 4), write(7, 9)].join("|");
    assert_eq!(
        run(&[table, &writing(&calls)], "").success(),
        "NO  YES WRX:0007"
    );
}

#[rstest]
#[case("LDC I,258 | LDC I,2", 2, &[2, 1])]
#[case("LDC I,-2 | LDC I,4", 4, &[0xfe, 0xff, 0xff, 0xff])]
#[case("LDC R,2.0 | LDC I,8", 8, &[0, 0, 0, 0, 0, 0, 0, 0x40])]
#[case("LDC I,2 | LDC I,8", 8, &[0, 0, 0, 0, 0, 0, 0, 0x40])]
fn wre_writes_a_scalar_as_its_bytes(
    #[case] operands: &str,
    #[case] size: u32,
    #[case] bytes: &[u8],
) {
    let declare =
        format!("LDA 1,400 | CSP SIO | LCA M,8,'OUTPUT  ' | LDC I,{size} | CSP FDF | CSP EIO");
    let write = format!("LDA 1,400 | CSP SIO | {operands} | CSP WRE | CSP EIO");
    assert_eq!(run(&[&declare, &write], "").stdout_bytes(), bytes);
}

#[test]
fn reals_without_decimals_have_an_exponent_in_the_old_dialects() {
    let scratch = Scratch::new();
    scratch.write(
        "t.pcode",
        program(&writing("LDC R,2.5 | LDC I,10 | LDC I,0 | CSP WRR")),
    );
    for (dialect, output) in [("1982", "  2.50E+00"), ("2023", "         3")] {
        let run = scratch.run_on_both(&["run", "--dialect", dialect, "t.pcode"], "");
        assert_eq!(run.success(), output);
    }
}

#[test]
fn reset_leaves_standard_input_where_it_is() {
    let read = reading("CSP RES | CSP GET | CSP RES | LDA 1,400 | CSP RDC");
    let show = writing("LOD C,1,400 | LDC I,1 | CSP WRC");
    assert_eq!(run(&[&read, &show], "abc\n").success(), "b");
}

#[test]
fn pag_and_skp_space_the_output() {
    let run = run(&[&writing("CSP PAG | LDC I,2 | CSP SKP")], "");
    assert_eq!(run.success(), "\x0c\n\n");
}

#[test]
fn skp_passes_over_lines_of_input() {
    let skip = reading("LDC I,2 | CSP SKP | LDA 1,400 | CSP RDC");
    let show = writing("LOD C,1,400 | LDC I,1 | CSP WRC");
    assert_eq!(run(&[&skip, &show], "a\nb\nc\n").success(), "c");
}

#[test]
fn lim_ends_a_program_that_writes_too_much() {
    let run = run(
        &[&writing("LDC I,2 | CSP LIM | CSP WLN | CSP WLN | CSP WLN")],
        "",
    );
    assert_eq!(run.fails(70, &["line limit"]).stdout, "\n\n");
}

#[rstest]
#[case(" \n\n  \n", "TRUE")]
#[case(" \n\n x\n", "FALS")]
fn eot_looks_past_blank_lines(#[case] input: &str, #[case] output: &str) {
    let test = reading("CSP EOT") + "| STR B,1,400";
    let show = writing("LOD B,1,400 | LDC I,4 | CSP WRB");
    assert_eq!(run(&[&test, &show], input).success(), output);
}

#[test]
fn msg_goes_to_standard_error() {
    let run = run(&["LCA M,5,'hello' | LDC I,5 | CSP MSG"], "");
    assert_eq!((run.success(), &*run.stderr), ("", "hello\n"));
}

#[test]
fn the_clock_starts_with_the_program() {
    let run = run(
        &["LDC I,1 | CSP CLK | LDC I,10000 | LES I | ORD | CSP XIT"],
        "",
    );
    assert_eq!(run.status, 1);
}

#[test]
fn date_and_time_are_refreshed() {
    let wipe = "LDA 1,328 | MZE 20 | CSP DAT | CSP TIM";
    let show = writing("LDA 1,328 | LDC I,20 | LDC I,20 | CSP WRS");
    let scratch = Scratch::new();
    scratch.write("t.pcode", program(&format!("{wipe} | {show}")));
    let run = scratch.run(["run", "t.pcode"]);
    assert_eq!(
        run.success().replace(char::is_numeric, "9"),
        "99/99/999999:99:99  "
    );
}

#[test]
fn names_without_a_definition_are_refused() {
    for name in StdProc::UNDEFINED.iter().chain(&["XYZ"]) {
        run(&[&format!("CSP {name}")], "").fails(65, &[name]);
    }
}

#[test]
fn trp_without_a_handler_is_a_fault() {
    run(&["LDC I,7 | LDA 1,400 | CSP TRP"], "").fails(70, &["trap(7)", "TRP handler"]);
}

#[test]
fn the_host_supplies_trp_and_procedures_of_its_own() {
    let mut options = Options::default();
    let procedures = &mut options.procedures;
    procedures.on_trap(|code, variable, memory, _| Ok(memory.store(variable, code + 1)?));
    procedures.add(
        "MUL",
        &[Kind::Int, Kind::Real],
        Some(Kind::Int),
        |args, _, _| Ok(Value::int(args[0].as_int() * args[1].as_real() as i32)),
    );
    let text =
        program("LDC I,6 | LDA 1,400 | CSP TRP | LOD I,1,400 | LDC R,3.0 | CSP MUL | CSP XIT");
    let program = Arc::new(Program::load(&[Source::generated("t.pcode", text)], &options).unwrap());
    for &engine in Engine::AVAILABLE {
        let mut machine = Machine::new(program.clone(), System::new(), Some(engine)).unwrap();
        assert_eq!(machine.run(), Outcome::Exit(21));
    }
}
