//! The debugger's view of Pascal, driven by scripts.

use rstest::rstest;

use crate::common::Scratch;

/// The fixture's P-Code with these of its other files.
fn shop(extensions: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    for extension in extensions.iter().chain(&["pcode"]) {
        scratch.copy(&format!("tests/pascal/fixtures/shop.{extension}"));
    }
    scratch
}

/// Obeys commands that semicolons separate, and asserts that the phrases are said in order.
#[track_caller]
fn converse(scratch: &Scratch, files: &str, commands: &str, phrases: &[&str]) {
    scratch.write("script", commands.replace(';', "\n"));
    let said = scratch
        .shell(&format!("twinvm debug {files} --script script 2>&1"))
        .stdout;
    let mut rest = &*said;
    for phrase in phrases {
        let found = rest.split_once(phrase);
        rest = found
            .unwrap_or_else(|| panic!("no {phrase:?} in its place in:\n{said}"))
            .1;
    }
}

#[rstest]
#[case("title", "'Corner shop'")]
#[case("title[8]", "'s'")]
#[case("code", "'AB  '")]
#[case(
    "stock[1]",
    "(name = 'tin', price = 1.5, next = nil, tint = red, heat = 10)"
)]
#[case(
    "stock[2]",
    "(name = 'tin', price = 3.0, next = nil, tint = blue, depth = 0.25, wet = true)"
)]
#[case("stock[i - 1].depth * 4", "1.0")]
#[case("first^.next^.tint", "blue")]
#[case("none", "nil")]
#[case("shades", "[red, blue]")]
#[case("letters", "['a'..'e', 'x']")]
#[case("grid[-1]", "[<unset>, 7]")]
#[case("grid[-1, true]", "7")]
#[case("tally[green]", "black")]
#[case("ISOPEN and (grade in letters) and (blue in shades)", "true")]
#[case("capacity + visits", "3")]
#[case("motto", "'open'")]
fn values_are_shown_by_their_types(#[case] expression: &str, #[case] value: &str) {
    let commands = format!("break 49;continue;print {expression}");
    converse(
        &shop(&["pas", "dbginfo"]),
        "shop.pcode",
        &commands,
        &[&format!("{expression} = {value}\n")],
    );
}

#[rstest]
#[case::locals("break 36;continue;locals", &["prefix = 'a '", "what = (name = 'tin'", "label_of = 'a tin'"])]
#[case::globals("break 49;continue;locals", &["title = 'Corner shop'", "isOpen = true", "visits = 0"])]
#[case::conditions_and_arguments("break note if n = 1;continue;backtrace", &["step = 1", "n = 1, calls = 2", "n = 2,", "n = 3,"])]
#[case::scopes("break note if n = 1;continue;print notes + calls;print n", &["= 4\n", "n = 1"])]
#[case::up_and_down("break note if n = 1;continue;up 3;print n;down;print n", &["n = 3\n", "n = 2\n"])]
#[case::watch("watch stock[2].tint;continue;continue", &["from <unset> to red", "from red to blue"])]
#[case::watching_a_local("break 28 if n = 2;continue;watch below;continue;continue", &["from <unset> to 1", "line 29"])]
#[case::display("break 30;continue;display sum;continue;continue", &["sum = 0", "sum = 1", "sum = 3"])]
#[case::set("break 51;continue;set title := 'new';set stock[1].price := 9;set i := 1;continue", &["new  1  4  9.0"])]
#[case::setting_wholes("break 49;continue;set stock[3] := stock[2];set shades := [green..black];set none := first;print none^.heat", &["wet = true", "shades = [green..black]", "= 10"])]
#[case::setting_through_var("break 27;continue;set calls := 50;print total", &["total = 50"])]
#[case::backwards("break 51;continue;break 36;reverse-continue;print title;print label_of", &["'Corner shop'", "'a tin'"])]
#[case::setting_in_the_past("break 51;continue;break 49;reverse-continue;set total := 10;delete;continue", &["a tin  6 14"])]
#[case::at_a_fault("continue;print i", &["the value 6 is outside 1..3", "i = 6"])]
#[case::machine_names("break 49;continue;print mp;memory title 8", &["0x", "Corn"])]
fn each_command_speaks_pascal(#[case] commands: &str, #[case] phrases: &[&str]) {
    converse(&shop(&["pas", "dbginfo"]), "shop.pcode", commands, phrases);
}

#[rstest]
#[case("print none^", "the pointer is nil")]
#[case("print stock[4]", "4 is outside 1..3")]
#[case("print stock[red]", "1..3 is needed, not colour")]
#[case("print title[12]", "12 is outside 1..11")]
#[case("print stock[1].cost", "item has no field `cost`")]
#[case("set stock[1].heat := 101", "101 is outside 0..100")]
#[case("set code := 'ABCDE'", "5 characters do not fit in 4")]
#[case("set letters := ['A']", "cannot hold")]
#[case("set first := 3", "link cannot be set to integer")]
#[case("set capacity := 4", "it is a constant")]
fn what_pascal_forbids_is_refused(#[case] command: &str, #[case] refusal: &str) {
    converse(
        &shop(&["pas", "dbginfo"]),
        "shop.pcode",
        &format!("break 49;continue;{command}"),
        &[refusal],
    );
}

#[test]
fn without_the_source_values_have_numbers_for_names() {
    let phrases = [
        "step = 1",
        "calls = 0",
        "(name = 'tin', price = 3.0, next = nil, tint = 2)",
        "[0, 2]",
    ];
    converse(
        &shop(&["dbginfo"]),
        "shop.pcode",
        "break note;continue;backtrace;print stock[2];print shades",
        &phrases,
    );
}

#[test]
fn a_source_that_has_changed_is_not_believed() {
    let scratch = shop(&["pas", "dbginfo"]);
    scratch.write(
        "shop.pas",
        scratch
            .read("shop.pas")
            .replace("depth: real;", "depth, width: real;"),
    );
    converse(
        &scratch,
        "shop.pcode",
        "break 49;continue;print stock[2];print shades",
        &["tint = 2)", "[red, blue]"],
    );
}

#[rstest]
#[case::absent(None)]
#[case::damaged(Some(("=A 1 3", "=A 1")))]
#[case::of_another_program(Some(("NOTE ", "JOT  ")))]
#[case::of_an_earlier_version(Some(("680 A I=I4; \n684 A TOTAL", "680 A TOTAL=I4; \n684 A I")))]
fn without_a_fitting_dbginfo_variables_are_words(#[case] change: Option<(&str, &str)>) {
    let scratch = shop(if change.is_some() {
        &["pas", "dbginfo"]
    } else {
        &["pas"]
    });
    if let Some((old, new)) = change {
        scratch.write(
            "shop.dbginfo",
            scratch.read("shop.dbginfo").replace(old, new),
        );
    }
    converse(
        &scratch,
        "shop.pcode",
        "break 28;continue;print total;locals",
        &["1  0x00000001", "N = 3"],
    );
}

#[test]
#[ignore = "needs the Pascal toolchain"]
fn a_source_needs_no_files_beside_it_even_from_the_cache() {
    let scratch = Scratch::with_toolchains();
    scratch.copy("tests/pascal/fixtures/shop.pas");
    for _ in 0..2 {
        converse(
            &scratch,
            "shop.pas",
            "break 49;continue;print stock[2].tint",
            &["= blue"],
        );
    }
    scratch
        .run(["compile", "shop.pas", "--dbginfo", "made"])
        .success();
    assert_eq!(
        scratch.read("made"),
        shop(&["dbginfo"]).read("shop.dbginfo")
    );
}

#[test]
#[ignore = "needs the Pascal toolchain"]
fn scopes_follow_procedure_parameters_and_modules_without_checks() {
    let main = "program m(output); {$D-}
function twice(x: integer): integer; external;
procedure outer(n: integer; procedure visit);
  procedure show;
  begin
    writeln(twice(n):1);
  end;
begin
  if n = 1 then outer(2, show) else if n = 2 then outer(3, visit) else visit;
end;
procedure idle; begin end;
begin outer(1, idle) end.";
    let part = "module part;
static how: (quiet, loud);
function twice(x: integer): integer;
begin how := loud;
  twice := 2 * x;
end;
begin end.";
    let scratch = Scratch::with_toolchains();
    scratch.write("m.pas", main).write("part.pas", part);
    let commands = "break part.pas:5;continue;print how;up;print n;up;print n";
    converse(
        &scratch,
        "m.pas part.pas",
        commands,
        &["how = loud", "n = 1", "n = 3"],
    );
}

#[test]
#[ignore = "needs the Pascal toolchain"]
fn with_opens_the_record_that_it_did_on_entry() {
    let text = "program w(output);
type point = record x, y: integer end; line = record head: point; x: integer end;
var x, i: integer; points: array[1..2] of point; l: line;
begin x := 1; i := 1; l.x := 2; l.head.x := 3; points[1].x := 4; points[2].x := 5;
  with l do begin
    i := i;
    with head do
      i := i;
  end;
  with points[i] do begin i := 2;
    y := 0;
  end;
  i := 0;
end.";
    let scratch = Scratch::with_toolchains();
    scratch.write("w.pas", text);
    let commands = "break 6;break 8;break 11;break 13;".to_owned() + &"continue;print x;".repeat(4);
    converse(
        &scratch,
        "w.pas",
        &commands,
        &["x = 2\n", "x = 3\n", "x = 4\n", "x = 1\n"],
    );
}
