//! A run that is moved to new code again and again does what it does when left alone.

use rstest::rstest;

use super::converse;
use crate::common::Scratch;

#[rstest]
fn a_run_survives_an_edit_every_few_steps(#[values(1, 7, 140)] stride: u32) {
    let scratch = Scratch::new();
    scratch.copy("tests/spl_system/busy.splm");
    let expected = scratch.run(["run", "busy.splm"]).stdout;
    assert!(expected.lines().count() > 5);

    let mut typed = "=MODE Q:\nBREAK <START>/MAIN/\n MAIN();\n".to_owned();
    for round in 0..20 {
        typed +=
            &format!("*INSERT <>#1\nCOMMON C{round}; DECLARE X, STRING S ← \"{round}\"; END;\n");
        typed += &format!("PROGRAM P{round}; FUNCTION F{round}(); L: RETURN 1; END;\n^B\n");
        for block in ["START", "WALKING"] {
            typed += &format!("INSERT <{block}>#3\nDECLARE STRING NEW{round}(5);\n^B\n");
        }
        typed += &format!("=STEP {stride}\n*.DUMP dump\n.RECOVER dump\n");
    }
    let output = converse(&scratch, &["busy.splm"], &(typed + "=CONTINUE\n"));
    let (breaks, printed): (Vec<_>, Vec<_>) =
        output.lines().partition(|it| it.starts_with("break at"));
    assert_eq!(breaks.len(), 21, "{output}");
    assert_eq!(printed, Vec::from_iter(expected.lines()));
}
