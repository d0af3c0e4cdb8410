use proptest::prelude::*;
use rstest::rstest;

use super::*;
use crate::pascal::tokens::{scan, significant};

fn adapt(text: &str, purpose: Purpose) -> Adapted {
    let source = Source::generated("t.pas", text);
    let tokens = scan(source.text());
    Adapted::new(&source, &tokens, &Outline::read(&tokens), purpose)
}

#[rstest]
#[case("\tif\ta\n\twrite('a\tb')\t;", " if a\n write('a\tb') ;")]
#[case(
    "array[-3..3], (.1..n.), a(.2.), '1..2'",
    "array[-3 ..3], (.1 ..n.), a(.2 .), '1..2'"
)]
#[case(
    "3.14159265358979323846 1_0.5 100000000000000000000.0",
    "3.141592653589793 10.5 1.0e20"
)]
#[case(
    "const k = -2; begin x in [k..3, n]",
    "const k = -2; begin x +2 in [0  ..5 , n+2 ]"
)]
#[case(
    "begin x in [-1] + s; a[-1]; x in [1..2];",
    "begin x in [-1] + s; a[-1]; x in [1 ..2];"
)]
fn traps_are_avoided(#[case] text: &str, #[case] expected: &str) {
    let squeezed = |text: &str| text.replace("  ", " ");
    let adapted = adapt(&format!("{text};"), Purpose::Code).text;
    assert_eq!(
        squeezed(&String::from_utf8(adapted).unwrap()),
        squeezed(expected) + ";"
    );
}

#[test]
fn symbols_are_asked_for_whatever_the_options_say() {
    assert_eq!(
        adapt("(*$N+,D- D-*)", Purpose::Symbols).text,
        b"(*$N+,D+ D-*)"
    );
    assert_eq!(adapt("(*$N+,D-*)", Purpose::Code).text, b"(*$N+,D-*)");
}

#[test]
fn the_code_gets_back_its_lines_and_its_reals() {
    let text = format!(
        "7.000000000000001{}1.2345678901234567e-100\nx",
        " ".repeat(200)
    );
    let adapted = adapt(&text, Purpose::Code);
    let pcode = " LOC 2\n LDC R,7.000000000000001\n16 DFC R,-7.000000000000002  \n LOC 3\n";
    let restored =
        " LOC 1\n LDC R,7.000000000000001\n16 DFC R,-1.2345678901234567e-100  \n LOC 2\n";
    assert_eq!(
        String::from_utf8(adapted.restore(pcode.as_bytes())).unwrap(),
        restored
    );
}

/// The tokens that count, with strings that follow one another joined.
fn meaning(text: &[u8]) -> Vec<Vec<u8>> {
    let tokens = significant(&scan(text));
    let groups = tokens.chunk_by(|one, next| (one.kind, next.kind) == (Kind::String, Kind::String));
    let spelling = |token: &Token| token.characters().unwrap_or(token.text.to_vec());
    groups
        .map(|group| group.iter().flat_map(spelling).collect())
        .collect()
}

proptest! {
    #[test]
    fn a_broken_line_means_the_same_and_leads_back(
        parts in prop::collection::vec(
            r"[c-w]{1,9}|[0-9]{1,5}|:=|\.\.|->|'([a-z (*{]|''){0,150}'|\(\*[a-z*(' \n]{0,200}\*\)|\{[a-z* ]{0,200}\}|// [a-z ]{0,150}\n| {0,130}|\n",
            0..30,
        ),
    ) {
        let text = parts.join(" ");
        let adapted = adapt(&text, Purpose::Code);
        let lines: Vec<_> = adapted.text.split(|&byte| byte == b'\n').collect();
        let as_read: Vec<_> = lines.iter().map(|line| &line[..line.len().min(LINE_WIDTH)]).collect();
        prop_assert_eq!(meaning(&as_read.join(&b'\n')), meaning(text.as_bytes()));

        let shown = Source::generated("adapted", adapted.text.clone());
        for word in scan(shown.text()).iter().filter(|token| token.kind == Kind::Word) {
            let line = shown.line_at(word.at).unwrap();
            let offset = adapted.source_offset(line.number, word.at - line.offset).unwrap();
            prop_assert!(text[offset..].starts_with(word.spelling()));
            prop_assert_eq!(adapted.source_line(line.number) as usize, text[..offset].matches('\n').count() + 1);
        }
    }
}
