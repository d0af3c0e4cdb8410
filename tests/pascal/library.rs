//! The built-in library, where `tests/cases/library` cannot take its results from upstream's.

use rstest::rstest;

use super::{program, run, writing};
use crate::common::{Run, Scratch};

/// A call that returns `result` (`P` for nothing), with arguments of four bytes each.
pub(super) fn call(result: &str, name: &str, args: &[&str]) -> String {
    let offsets = (1112..).step_by(4);
    let stores = offsets
        .zip(args)
        .map(|(at, load)| format!("{load} | STR I,1,{at} |"));
    format!(
        "MST 0,0 | {} CUP {result},1,{name:8},1000",
        stores.collect::<String>()
    )
}

pub(super) fn memory(code: u8, argument: &str) -> String {
    call("A", "$PASMEM", &[&format!("LDC I,{code}"), argument])
}

/// Makes the variable at 400 a string of up to 30 characters.
fn string(text: &str) -> String {
    format!(
        "LDA 1,400 | LCA M,{0},'{text}' | VC2 {0} | VST 0,30",
        text.len()
    )
}

fn run_with(parts: &[&str], options: &[&str]) -> Run {
    let scratch = Scratch::new();
    scratch.write("t.pcode", program(&parts.join("|")));
    scratch.run(["run", "t.pcode"].iter().chain(options))
}

#[rstest]
#[case("DSIN", "0.479426")]
#[case("DCOS", "0.877583")]
#[case("DTAN", "0.546302")]
#[case("DCOTAN", "1.830488")]
#[case("DARSIN", "0.523599")]
#[case("DARCOS", "1.047198")]
#[case("DATAN", "0.463648")]
#[case("DATAN2", "0.785398")]
#[case("DSINH", "0.521095")]
#[case("DCOSH", "1.127626")]
#[case("DTANH", "0.462117")]
#[case("DEXP", "1.648721")]
#[case("DLOG", "-0.693147")]
#[case("DLOG10", "-0.301030")]
#[case("DSQRT", "0.707107")]
fn fortran_functions_take_addresses(#[case] name: &str, #[case] of_halves: &str) {
    let arguments = "MST 0,0 | LDA 1,400 | STR A,1,1000 | LDA 1,400 | STR A,1,1004";
    let write = writing(&format!(
        "{arguments} | CUP RF,3,{name:8},1000 | LDC I,1 | LDC I,6 | CSP WRR"
    ));
    assert_eq!(
        run(&["LDC R,0.5 | STR R,1,400", &write], "").success(),
        of_halves
    );
}

#[test]
fn a_freed_block_is_used_again() {
    let allocate = memory(1, "LDC I,40");
    let free = memory(3, "LOD A,1,400");
    let compare = writing(&format!(
        "{allocate} | LOD A,1,400 | EQU A | LDC I,1 | CSP WRB"
    ));
    let report = memory(5, "LDC N");
    let run = run(
        &[
            &allocate,
            "STR A,1,400",
            &free,
            "POP",
            &compare,
            &report,
            "POP",
        ],
        "",
    );
    assert!(
        run.success().starts_with("Theap: 2 allocated, 1 freed"),
        "{run:?}"
    );
}

#[test]
fn a_block_cannot_be_freed_twice() {
    let check = writing(&format!(
        "{} | LDC N | EQU A | LDC I,1 | CSP WRB",
        memory(6, "LOD A,1,400")
    ));
    let free = memory(3, "LOD A,1,400") + "| POP";
    let run = run(
        &[
            &memory(1, "LDC I,8"),
            "STR A,1,400",
            &check,
            &free,
            &check,
            &free,
        ],
        "",
    );
    assert_eq!(run.fails(70, &["$ERROR_CALL", "freed before"]).stdout, "FT");
}

#[test]
fn too_large_a_block_is_a_fault() {
    run(&[&memory(1, "LDC I,2147483647"), "POP"], "").fails(70, &["NOMOREHEAP"]);
}

#[rstest]
#[case("$PASSYS", 10)]
#[case("$PASLIB", 10)]
#[case("$PASMEM", 7)]
fn the_control_block_shows_the_name_and_the_state(#[case] name: &str, #[case] code: u8) {
    let block = call("A", name, &[&format!("LDC I,{code}"), "LDA 1,260"]);
    let name = "LOD A,1,400 | INC A,8 | LDC I,6 | LDC I,6 | CSP WRS";
    let state = "LOD A,1,400 | IND C,278 | LDC I,2 | CSP WRC";
    let run = run(
        &[&block, "STR A,1,400", &writing(name), &writing(state)],
        "",
    );
    assert_eq!(run.success(), "OUTPUT 4");
}

#[test]
fn memset_and_memcpy_of_2017() {
    let fill = call(
        "P",
        "$PASMMM",
        &["LDC I,1", "LDA 1,400", "LDC I,45", "LDC I,4"],
    );
    let copy = call(
        "P",
        "$PASMMM",
        &["LDC I,2", "LDA 1,401", "LCA M,2,'ab'", "LDC I,2"],
    );
    let show = writing("LDA 1,400 | LDC I,4 | LDC I,4 | CSP WRS");
    assert_eq!(run(&[&fill, &copy, &show], "").success(), "-ab-");
}

#[test]
fn numbers_are_written_as_the_standard_procedures_write_them() {
    let integer = call("P", "$PASWRI", &["LDA 1,260", "LDC I,-5", "LDC I,-12"]);
    let real = call(
        "P",
        "$PASWRR",
        &["LDA 1,260", "LDC I,6", "LDC R,2.5 | STR R,1,1128 | LDC I,2"],
    );
    assert_eq!(run(&[&integer, &real], "").success(), "-0012  2.50");
}

#[rstest]
#[case("0.999", 5, 2, " 1.00")]
#[case("1234.5", 12, -1, "  1.2345E+03")]
#[case("-0.5", 27, -1, "   -5.00000000000000000E-01")]
#[case("1E10", 1, 1, "10000000000.0")]
fn writestr_formats_any_real(
    #[case] real: &str,
    #[case] width: i32,
    #[case] decimals: i32,
    #[case] text: &str,
) {
    let rest = format!(
        "LDC R,{real} | STR R,1,1120 | LDC I,{width} | STR I,1,1128 | LDC I,{decimals} | STR I,1,1132"
    );
    let append = call("P", "$PASWSR", &["LDA 1,400", &format!("{rest} | LDC I,1")]);
    let show = writing("LDA 1,400 | LDC I,0 | CSP WRV");
    assert_eq!(run(&[&string("old"), &append, &show], "").success(), text);
}

#[rstest]
#[case::substr("V", "$PASSTR1", &["LDC I,1", "LDA 1,400", "LDC I,3", "LDC I,2"], "error 1201")]
#[case::translate("V", "$PASSTR3", &["LDC I,1", "LDA 1,400", "LDA 1,400", "LDA 1,500"], "error 1202")]
#[case::integer("I", "$PASRSI", &["LDA 1,400", "LDA 1,500", "LDC I,-1"], "error 1203")]
#[case::real("R", "$PASRSR", &["LDA 1,400", "LDA 1,500", "LDC I,-1"], "error 1204")]
#[case::boolean("B", "$PASRSB", &["LDA 1,400", "LDA 1,500", "LDC I,-1"], "error 1209")]
#[case::full("P", "$PASWSI", &["LDA 1,400", "LDC I,0", "LDC I,1", "LDC I,28"], "error 1226")]
#[case::no_file("C", "FILESTAT", &["LDA 1,400"], "BADFILE")]
fn misuse_is_a_fault_with_upstreams_number(
    #[case] result: &str,
    #[case] name: &str,
    #[case] args: &[&str],
    #[case] phrase: &str,
) {
    let drop = match result {
        "P" => "LOC 2",
        "V" => "VLM | POP",
        "R" => "STR R,1,600",
        _ => "POP",
    };
    let parts = [
        &string("abc"),
        "LDC I,0 | STR I,1,500",
        &call(result, name, args),
        drop,
    ];
    run(&parts, "").fails(70, &[phrase]);
}

#[rstest]
#[case("WINX", "said\n768")]
#[case("CMSX", "-3")]
fn commands_give_a_status(#[case] name: &str, #[case] output: &str) {
    let command = call("P", name, &["LCA M,19,'echo said&& exit 3#'", "LDA 1,400"]);
    let show = writing("LOD I,1,400 | LDC I,1 | CSP WRI");
    assert_eq!(
        run(&[&command, &show], "").success().replace('\r', ""),
        output
    );
}

#[test]
fn the_sandbox_denies_commands() {
    let command = call("P", "WINX", &["LCA M,10,'echo said#'", "LDA 1,400"]);
    assert_eq!(
        run_with(&[&command], &["--sandbox"])
            .fails(70, &["DENIED"])
            .stdout,
        ""
    );
}

#[rstest]
#[case("DATETIME", 8, "99/99/9999:99:99")]
#[case("DATTIM10", 10, "99.99.999999:99:99  ")]
fn the_date_and_the_time(#[case] name: &str, #[case] len: u32, #[case] shape: &str) {
    let ask = call("P", name, &["LDA 1,400", &format!("LDA 1,{}", 400 + len)]);
    let show = writing(&format!(
        "LDA 1,400 | LDC I,{0} | LDC I,{0} | CSP WRS",
        2 * len
    ));
    assert_eq!(
        run_with(&[&ask, &show], &[])
            .success()
            .replace(char::is_numeric, "9"),
        shape
    );
}

#[test]
fn arguments_arrive_in_osparm_and_through_moveparm() {
    let whole = "LOD A,1,348 | INC A,4 | LOD A,1,348 | IND I,0 | LDC I,64 | CSP WRS";
    let moved = call("P", "MOVEPARM", &["LDA 1,400", "LDC I,4"]);
    let show = writing(&format!(
        "{whole} | LDA 1,400 | LDC I,5 | LDC I,4 | CSP WRS"
    ));
    assert_eq!(
        run_with(&[&moved, &show], &["--", "ab", "c de"]).success(),
        " ab c de abcd"
    );
}

#[test]
fn termin_binds_a_file_to_standard_input() {
    let bind = call("P", "TERMIN", &["LDA 1,272"]);
    let read = "LDA 1,272 | CSP SIO | LDA 1,400 | CSP RDI | CSP EIO | LOD I,1,400 | CSP XIT";
    assert_eq!(run(&[&bind, read], "17\n").status, 17);
}

#[test]
fn clrscrn_leaves_a_pipe_alone() {
    assert_eq!(run(&[&call("P", "CLRSCRN", &[])], "").success(), "");
}

#[test]
fn inttostr_gives_zero_a_digit() {
    let format = call(
        "P",
        "INTTOSTR",
        &["LDA 1,400", "LDC I,3", "LDC I,0", "LDC I,0"],
    );
    let show = writing("LDA 1,400 | LDC I,3 | LDC I,3 | CSP WRS");
    assert_eq!(run(&[&format, &show], "").success(), "  0");
}

#[test]
fn dumpstor_shows_only_the_bytes_asked_for() {
    let dump = call("P", "DUMPSTOR", &["LDA 1,402", "LDA 1,405"]);
    let run = run(&[&string("ab"), &dump], "");
    let (_address, bytes) = run.success().split_once(": ").unwrap();
    assert!(
        bytes.contains("..0200") && bytes.contains("6162.."),
        "{bytes}"
    );
    assert!(bytes.contains(" ..ab "), "{bytes}");
}
