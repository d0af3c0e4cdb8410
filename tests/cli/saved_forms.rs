//! A program gives the same result however it was saved.

use rstest::rstest;

use super::guests::{Guest, On};
use crate::common::Scratch;

type Save = fn(&str) -> Vec<u8>;

/// Five bytes, so that it can stand in for `hello`.
const ACCENTED: &str = "olé!";

fn each_line(text: &str, edit: impl Fn(usize, &str) -> String) -> Vec<u8> {
    text.lines()
        .enumerate()
        .flat_map(|(index, line)| edit(index, line).into_bytes())
        .collect()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{}", text.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(bytes)
        .collect()
}

fn numbered(text: &str) -> Vec<u8> {
    each_line(text, |index, line| {
        format!("{line:72}{:08}\n", 10 * index + 10)
    })
}

/// Code page 037 has its letters in three runs.
fn ebcdic(ascii: u8) -> u8 {
    let letter = ascii.to_ascii_lowercase();
    let capital = if ascii.is_ascii_uppercase() { 0x40 } else { 0 };
    match letter {
        b'a'..=b'i' => 0x81 + (letter - b'a') + capital,
        b'j'..=b'r' => 0x91 + (letter - b'j') + capital,
        b's'..=b'z' => 0xa2 + (letter - b's') + capital,
        b'0'..=b'9' => 0xf0 + (letter - b'0'),
        _ => {
            b"\x40\x4d\x4e\x5b\x5d\x61\x6b\x6d\x7d\x7e"
                [" (+$)/,_'=".find(char::from(ascii)).unwrap()]
        }
    }
}

const FORMS: [(&str, Save); 9] = [
    ("CRLF", |text| text.replace('\n', "\r\n").into()),
    ("byte-order mark", |text| format!("\u{feff}{text}").into()),
    ("UTF-16 LE", |text| utf16(text, u16::to_le_bytes)),
    ("UTF-16 BE", |text| utf16(text, u16::to_be_bytes)),
    ("no final newline", |text| text.trim_end().into()),
    ("Ctrl-Z", |text| format!("{text}\x1a").into()),
    ("blank lines", |text| {
        each_line(text, |_, line| format!("\n{line}\n  \n"))
    }),
    ("80 columns", |text| {
        each_line(text, |_, line| format!("{line:80}\n"))
    }),
    ("80 columns and CRLF", |text| {
        each_line(text, |_, line| format!("{line:80}\r\n"))
    }),
];

fn spl() -> Guest {
    let text = "PROGRAM P;\nDECLARE STRING S(9);\nFUNCTION MAIN();\nPUTLINE(CNS(12345, S));\nRETURN 0;\nEND;\n";
    ("guest.splm", text.to_owned())
}

fn accented((name, text): Guest) -> Guest {
    (
        name,
        text.replace("'hello'", "'olé!'")
            .replace("/hello/", "/olé!/"),
    )
}

#[track_caller]
fn assert_prints(scratch: &Scratch, name: &str, form: &str, bytes: Vec<u8>, expected: &str) {
    let run = scratch.write(name, bytes).run(["run", name]);
    assert_eq!(
        (run.stdout.trim_end(), run.status),
        (expected, 0),
        "{form}: {}",
        run.stderr
    );
}

#[rstest]
#[case(accented(On::PCode.hello()), ACCENTED)]
#[case(accented(On::Minimal.hello()), ACCENTED)]
#[case(spl(), "12345")]
fn every_form_gives_the_clean_result(#[case] guest: Guest, #[case] expected: &str) {
    for (form, save) in FORMS
        .into_iter()
        .chain([("sequence numbers", numbered as Save)])
    {
        assert_prints(&Scratch::new(), guest.0, form, save(&guest.1), expected);
    }
}

#[rstest]
#[case("guest.pas", "program G(OUTPUT);\nbegin\n  WRITELN('olé!')\nend.\n")]
#[case("guest.sno", "        x = 'ol'\n        output = x 'é!'\nend\n")]
#[ignore = "needs the Stanford Pascal and SPITBOL toolchains"]
fn so_it_is_with_the_languages_that_need_a_toolchain(#[case] name: &str, #[case] text: &str) {
    for (form, save) in FORMS {
        assert_prints(
            &Scratch::with_toolchains(),
            name,
            form,
            save(text),
            ACCENTED,
        );
    }
}

#[rstest]
fn ebcdic_cards_are_recognised(#[values(On::PCode, On::Minimal)] on: On) {
    let (name, text) = on.hello();
    for cards in [
        each_line(&text, |_, line| format!("{line:80}")),
        numbered(&text),
    ] {
        let deck: Vec<_> = cards
            .into_iter()
            .filter(|&byte| byte != b'\n')
            .map(ebcdic)
            .collect();
        assert_prints(&Scratch::new(), name, "EBCDIC", deck.clone(), "hello");
        let run = Scratch::new()
            .write(name, &deck[..deck.len() - 87])
            .run(["run", name]);
        run.fails(65, &["error: the "]);
    }
}

#[rstest]
fn latin_1_in_a_literal_survives(#[values(On::PCode, On::Minimal)] on: On) {
    let (name, text) = accented(on.hello());
    let bytes: Vec<_> = text
        .replace('é', "é\u{ff}")
        .chars()
        .map(|c| c as u8)
        .collect();
    let run = Scratch::new()
        .write(name, bytes)
        .run_on_both(&["run", name], "");
    assert_eq!(run.stdout_bytes(), b"ol\xe9\xff!\n");
}

#[test]
fn tabs_separate_minimal_fields() {
    let (name, text) = On::Minimal.hello();
    let tabbed = text.replace("       ", "\t").replace("  ", "\t");
    assert_prints(&Scratch::new(), name, "tabs", tabbed.into(), "hello");
}

#[rstest]
#[case(On::PCode, b"\xef\xbb\xbfa\n\xff\x1a\n")]
#[case(On::Minimal, b"\xef\xbb\xbfa\r\n\xff\x1a\r\n")]
fn data_stays_bytes_except_for_pascals_line_ends(#[case] on: On, #[case] expected: &[u8]) {
    let scratch = Scratch::new();
    let args = ["run", on.copier(&scratch), "--file=PRD=-", "--file=PRR=out"];
    scratch
        .run_on_both(&args, b"\xef\xbb\xbfa\r\n\xff\x1a\r\n")
        .success();
    assert_eq!(std::fs::read(scratch.path("out")).unwrap(), expected);
}
