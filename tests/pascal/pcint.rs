//! `twinvm pcint`: upstream's command line and exit statuses.

use rstest::rstest;

use super::{program, writing};
use crate::common::{Run, Scratch};

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    let arguments = writing("LOD A,1,348 | INC A,4 | LOD A,1,348 | IND I,0 | LDC I,64 | CSP WRS");
    scratch
        .write("exit.pcode", program("LDC I,259 | CSP XIT"))
        .write("fault.pcode", program("LDC I,9 | CHK I,0,1 | POP"))
        .write("arguments.pcode", program(&arguments))
        .write("caller.pcode", program("MST 0,0 | CUP P,1,HALT    ,1000"));
    scratch
}

#[rstest]
#[case("", 4, "")]
#[case("pcode=exit.pcode", 3, "")]
#[case(
    "PRR=exit.pcode Debug=N list=n pas=none.pas out=none inc=paslibx,pasutils,-",
    3,
    ""
)]
#[case(
    "pcode=exit.pcode sconst=1 files=1 newheap=99999999999 sizecmd=9 string=9",
    3,
    ""
)]
#[case("pcode=exit.pcode inc=absent", 3, "no module absent.pcode")]
#[case("pcode=caller.pcode", 8, "")]
#[case("pcode=fault.pcode", 232, "RANGEERR")]
#[case("pcode=absent.pcode", 20, "absent.pcode")]
#[case("debug=n", 20, "pcode=FILE")]
#[case("pcode=exit.pcode list=j out=absent/listing", 20, "absent/listing")]
#[case("pcode=exit.pcode colour=red", 40, "colour=red")]
#[case("pcode=exit.pcode debug=maybe", 40, "J or N")]
#[case("pcode=exit.pcode sconst=big", 40, "a number")]
#[case("parmfile", 40, "parmfile.txt")]
fn the_exit_statuses_are_pcints(
    #[case] parameters: &str,
    #[case] status: i32,
    #[case] phrase: &str,
) {
    let args: Vec<_> = ["pcint"]
        .into_iter()
        .chain(parameters.split_whitespace())
        .collect();
    scratch().run_on_both(&args, "").fails(status, &[phrase]);
}

#[test]
fn a_link_named_pcint_takes_a_parameter_file_and_arguments() {
    let scratch = scratch();
    scratch.write(
        "parmfile.txt",
        "* a comment\r\n\r\n  pcode=arguments.pcode \r\n",
    );
    let run = Run::of(
        scratch
            .linked("pcint")
            .args(["parmfile", "debug=n", "/", "one", "two=2"]),
        "",
    );
    assert_eq!(run.success(), " one two=2");
}

#[test]
fn a_module_at_a_long_path_wins_over_the_built_in_routine() {
    let scratch = scratch();
    let stem = format!("{}/pasutils", "long".repeat(40));
    let module = "HALT     ENT P,2,L1 HALT                ,TFFFF,2,4,, ,112\n LDC I,5\n CSP XIT\n RET P\nL1 DEF I,112\n STP\n";
    scratch.write(&format!("{stem}.pcode"), module);
    let run = scratch.run_on_both(&["pcint", "pcode=caller.pcode", &format!("inc={stem}")], "");
    assert_eq!(run.status, 5, "{run:?}");
}

#[test]
fn a_listing_is_written_only_on_request() {
    let scratch = scratch();
    scratch.run(["pcint", "pcode=exit.pcode", "out=listing"]);
    assert!(!scratch.path("listing").exists());
    scratch.run(["pcint", "pcode=exit.pcode", "out=listing", "list=y"]);
    assert!(scratch.read("listing").contains("XIT"));
}

#[test]
fn dd_variables_bind_files() {
    let scratch = scratch();
    scratch
        .copy("samples/pcode/words.pcode")
        .write("text", "b a b");
    let mut command = scratch.twinvm(["pcint", "pcode=words.pcode"]);
    let run = Run::of(command.env("DD_PRD", "text").env("DD_PRR", "*stdout*"), "");
    assert_eq!(run.success(), "    1 a\n    2 b\n3 words, 2 distinct\n");
}
