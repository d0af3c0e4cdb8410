//! MINIMAL as it is found, and what is said about a program that is wrong.

use rstest::rstest;
use twinvm_minimal::{OperandOrder, Options, Program};
use twinvm_runtime::{Cache, CodePos, Listing, Outcome, Source};
use twinvm_stdproc::external::Symbols;

use super::harness::{EXTERNALS, Sections, load, run_program};

/// Exits with 12, or with 112 if `.more` is defined.
const PROGRAM: &str = "\
*      a comment
       ttl  a title
       sec
leave  exp                   external procedure
add_7  inp  e,1
       sec
seven  equ  7
fiv_e  equ  seven-2
cfp_b  equ  *
       sec
{      a block comment
.if    .open
}
hundr  dac  100
       sec
       ejc
       sec
       mov  wb,=fiv_e        five
       jsr  add_7
       ppm                   never
.if    .more
.then
       add  wb,hundr
.else
.if    .else
       zer  wb
.fi
.fi
       jsr  leave
add_7  prc  e,1
       add  wb,=seven
       exi                   return
       enp
       sec
       sec
       end
";

fn status(text: &str, options: &Options) -> Outcome {
    run_program(load(text, options).unwrap_or_else(|errors| panic!("{errors}"))).outcome
}

fn source_first(text: &str) -> String {
    text.replace("wb,=fiv_e", "=fiv_e,wb")
        .replace("wb,hundr", "hundr,wb")
        .replace("wb,=seven", "=seven,wb")
}

fn tabbed(text: &str) -> String {
    let line = |line: &str| {
        let fields: Vec<_> = line
            .split("  ")
            .map(str::trim)
            .filter(|field| !field.is_empty())
            .collect();
        format!(
            "{}{}\n",
            if line.starts_with(' ') { "\t" } else { "" },
            fields.join("\t")
        )
    };
    text.lines().map(line).collect()
}

fn numbered(text: &str) -> String {
    let lines = text.lines().zip(1..);
    lines
        .map(|(line, number)| format!("{line:72}{number:07}0\r\n"))
        .collect()
}

#[rstest]
#[case::as_it_is(str::to_owned)]
#[case::upper_case(str::to_uppercase)]
#[case::dollar_for_underline(|text: &str| text.replacen('_', "$", 3))]
#[case::source_first(source_first)]
#[case::tabs(tabbed)]
#[case::sequence_numbers(numbered)]
fn is_read_in_every_form(#[case] rewrite: fn(&str) -> String) {
    let more = Options {
        define: vec![".MORE".to_owned()],
        ..Options::default()
    };
    assert_eq!(
        status(&rewrite(PROGRAM), &Options::default()),
        Outcome::Exit(12)
    );
    assert_eq!(status(&rewrite(PROGRAM), &more), Outcome::Exit(112));
}

#[test]
fn the_user_overrides_the_source_s_conditions() {
    let defining = format!(".def   .more\n{PROGRAM}");
    let undefine = Options {
        undefine: vec!["more".to_owned()],
        ..Options::default()
    };
    let from_file =
        Options::default().with_conditions_from(&Source::generated("s.cnd", ".DEF   .MORE  why\n"));
    assert_eq!(status(&defining, &Options::default()), Outcome::Exit(112));
    assert_eq!(status(&defining, &undefine), Outcome::Exit(12));
    assert_eq!(
        status(
            &format!(".def   .more\n.undef .more\n{PROGRAM}"),
            &Options::default()
        ),
        Outcome::Exit(12)
    );
    assert_eq!(status(PROGRAM, &from_file), Outcome::Exit(112));
}

#[test]
fn an_ambiguous_order_is_reported_and_can_be_chosen() {
    let text = Sections {
        working: "three: dac 3",
        program: "mov three,wb; jsr leave",
        ..Sections::default()
    }
    .text(EXTERNALS);
    let guessed = load(&text, &Options::default()).unwrap();
    assert!(
        guessed
            .warnings()
            .to_string()
            .contains("order is ambiguous")
    );
    assert_eq!(run_program(guessed).outcome, Outcome::Exit(0));

    let options = Options {
        order: Some(OperandOrder::SourceFirst),
        ..Options::default()
    };
    assert!(load(&text, &options).unwrap().warnings().is_empty());
    assert_eq!(status(&text, &options), Outcome::Exit(3));
}

/// The status is 5 if `aov` added to WB, and 3 if it added to WA.
#[rstest]
#[case::chosen("aov wb,wa,out", Some(OperandOrder::DestinationFirst), 5, false)]
#[case::chosen("aov wb,wa,out", Some(OperandOrder::SourceFirst), 3, false)]
#[case::by_a_literal("aov wb,=2,out", None, 5, false)]
#[case::by_source_first_code("mov =2,wa; aov wb,wa,out", None, 3, false)]
#[case::by_nothing("mov wa,=2; aov wb,wa,out", None, 3, true)]
#[case::by_nothing("aov wb,wa,out", None, 3, true)]
#[case::spitbol("aov wa,xr,aloc2; aov wb,wa,out", None, 3, false)]
#[case::spitbol(
    "aov wa,xr,aloc2; aov wb,wa,out",
    Some(OperandOrder::DestinationFirst),
    3,
    false
)]
fn the_order_of_aov_is_decided_or_reported(
    #[case] statements: &str,
    #[case] order: Option<OperandOrder>,
    #[case] status: i32,
    #[case] warns: bool,
) {
    let text = Sections {
        program: &format!("lct wa,=2; lct wb,=3; {statements}; out: jsr leave; aloc2: erb 1,no"),
        ..Sections::default()
    }
    .text(EXTERNALS);
    let options = Options {
        order,
        ..Options::default()
    };
    let program = load(&text, &options).unwrap();
    let warnings = program.warnings().to_string();
    assert_eq!(warnings.contains("order of `aov` is ambiguous"), warns);
    assert_eq!(warnings.is_empty(), !warns, "{warnings}");
    assert_eq!(run_program(program).outcome, Outcome::Exit(status));
}

#[rstest]
#[case::literal("", "", "mov wb,=ch$la", b'a')]
#[case::definition("after: equ ch_d0+3", "", "mov wb,=after", b'3')]
#[case::data("", "blank: dac ch$bl", "mov wb,blank", b' ')]
#[case::shifted("", "", "mov wb,=ch$$$", b'Z')]
#[case::identity("", "", "mov xr,=here; lei xr; mov wb,xr; here: ent ch$cm", b',')]
#[case::own_definition("ch_la: equ 7", "", "mov wb,=ch_la", 7)]
fn character_codes_need_no_definition(
    #[case] definitions: &str,
    #[case] constants: &str,
    #[case] statements: &str,
    #[case] code: u8,
) {
    let text = Sections {
        definitions,
        constants,
        program: &format!("{statements}; jsr leave"),
        ..Sections::default()
    }
    .text(EXTERNALS);
    for text in [tabbed(&text), text] {
        assert_eq!(
            status(&text, &Options::default()),
            Outcome::Exit(code.into())
        );
    }
}

#[rstest]
#[case::lower_case(str::to_owned, "ch__b", [b'a', b'B', b'_'])]
#[case::upper_case(str::to_uppercase, "ch__b", [b'A', b'b', b'_'])]
#[case::naming_upper_case(str::to_uppercase, "ch_ub", [b'a', b'B', b'N'])]
fn letters_follow_the_source(
    #[case] rewrite: fn(&str) -> String,
    #[case] shifted: &str,
    #[case] codes: [u8; 3],
) {
    let definitions = format!("ch_la: equ *; {shifted}: equ *; ch_un: equ *");
    let text = Sections {
        definitions: &definitions,
        ..Sections::default()
    }
    .text(EXTERNALS);
    let program = load(&rewrite(&text), &Options::default()).unwrap();
    let values = ["ch_la", shifted, "ch_un"].map(|name| program.value(name));
    assert_eq!(values, codes.map(|code| Some(code.into())));
}

#[test]
fn the_fingerprint_ignores_comments_but_not_code() {
    let fingerprint = |text: &str| load(text, &Options::default()).unwrap().fingerprint();
    assert_eq!(
        fingerprint(PROGRAM),
        fingerprint(&tabbed(&PROGRAM.replace("never", "rarely")))
    );
    assert_ne!(
        fingerprint(PROGRAM),
        fingerprint(&PROGRAM.replace("100", "101"))
    );
}

#[test]
fn a_cached_program_runs_like_a_fresh_one() {
    let directory = tempfile::tempdir().unwrap();
    let (cache, source) = (
        Cache::in_directory(directory.path()),
        Source::generated("test.min", PROGRAM),
    );
    let load = || Program::load_cached(&source, &Options::default(), &cache).unwrap();
    assert_eq!(run_program(load()).outcome, Outcome::Exit(12));
    assert_ne!(directory.path().read_dir().unwrap().count(), 0);
    assert_eq!(load().instruction(CodePos(0)), "mov  wb,=fiv_e");
    assert_eq!(run_program(load()).outcome, Outcome::Exit(12));
}

#[rstest]
#[case("mov  wb,=fiv_e", "mvo  wb,=fiv_e", 18, "unknown operation `mvo`")]
#[case("wb,=fiv_e", "wb,=five", 18, "`five` is not defined")]
#[case("wb,=fiv_e", "wb", 18, "`mov` takes 2 operands")]
#[case("wb,=fiv_e", "wb,fiv_e", 18, "a literal such as `=name`")]
#[case("wb,=fiv_e", "wb,(wa)", 18, "not `(wa)`")]
#[case("       jsr  add_7", "jsr  add_7", 19, "must not start in column 1")]
#[case("       ppm                   never\n", "", 19, "has 1 exits, but 0")]
#[case("add  wb,=seven", "ppm", 31, "must follow a `jsr`")]
#[case("jsr  leave", "brn  add_7", 29, "only `jsr` enters")]
#[case("jsr  leave", "iov  leave", 29, "must follow `adi`")]
#[case("jsr  leave", "exi", 29, "outside any procedure")]
#[case(
    "jsr  leave",
    "dac  1",
    29,
    "belongs in the constant or working storage section"
)]
#[case("jsr  leave", "bsw  xr,2", 29, "has no `esw`")]
#[case("exi   ", "exi  2", 32, "no exit 2")]
#[case("inp  e,1", "inp  e,2", 30, "differs from its declaration on line 5")]
#[case("hundr  dac", "seven  dac", 14, "already defined on line 7")]
#[case("dac  100", "dtc  /open", 14, "no closing `/`")]
#[case("dac  100", "dic  +9223372036854775808", 14, "fits in 64 bits")]
#[case("dac  100", "drc  +1.0e999", 14, "expected a real")]
#[case("seven-2", "2-seven", 8, "negative")]
#[case("cfp_b", "cfp_q", 9, "no value for `cfp_q`")]
#[case(".fi\n.fi", ".fi", 21, "has no `.fi`")]
#[case(".then", ".when", 22, "unknown directive")]
#[case("}\n", "", 11, "block comment")]
#[case("       sec\n       end", "       end", 35, "before its error section")]
#[case("       end\n", "", 35, "has no `end`")]
fn an_error_has_its_line_and_excerpt(
    #[case] right: &str,
    #[case] wrong: &str,
    #[case] line: usize,
    #[case] message: &str,
) {
    let text = PROGRAM.replacen(right, wrong, 1);
    let errors = load(&text, &Options::default()).err().expect("an error");
    let excerpt = text.lines().nth(line - 1).unwrap().trim();
    for wanted in [message, &format!("test.min:{line}:"), excerpt] {
        assert!(errors.contains(wanted), "no {wanted:?} in\n{errors}");
    }
}

#[test]
fn every_error_is_reported() {
    let text = PROGRAM
        .replace("=fiv_e", "=five")
        .replace("enp", "pne")
        .replace("dac  100", "dac");
    let errors = load(&text, &Options::default()).err().expect("errors");
    assert_eq!(errors.matches("test.min:").count(), 3, "{errors}");
}
