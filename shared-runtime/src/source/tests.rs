use rstest::rstest;

use super::*;

const CLEAN: &str = "START ENT 1\n LCA 'caf\u{e9}'\n\n STP\n";

/// `A [1]` and ` STP` in code page 037.
const EBCDIC: [&[u8]; 2] = [b"\xc1\x40\xba\xf1\xbb", b"\x40\xe2\xe3\xd7"];

fn text(bytes: impl Into<Vec<u8>>) -> String {
    String::from_utf8(Source::new("test", bytes).unwrap().text().to_vec()).unwrap()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn records(width: usize) -> Vec<u8> {
    EBCDIC
        .iter()
        .flat_map(|line| [line, &vec![0x40; width - line.len()][..]].concat())
        .collect()
}

#[rstest]
#[case::crlf(CLEAN.replace('\n', "\r\n").into())]
#[case::crlf_twice(CLEAN.replace('\n', "\r\r\n").into())]
#[case::returns_only(CLEAN.replace('\n', "\r").into())]
#[case::byte_order_mark(format!("\u{feff}{CLEAN}").into())]
#[case::no_final_line_end(CLEAN.trim_end().into())]
#[case::ctrl_z(format!("{CLEAN}\x1a").into())]
#[case::ctrl_z_on_the_last_line(format!("{}\x1a\r\n", CLEAN.trim_end()).into())]
#[case::filled_block(format!("{CLEAN}\0\0\0\0").into())]
#[case::utf16_le(utf16(&format!("\u{feff}{}\x1a", CLEAN.replace('\n', "\r\n")), u16::to_le_bytes))]
#[case::utf16_be(utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes))]
#[case::unmarked_utf16_le(utf16(CLEAN, u16::to_le_bytes))]
#[case::unmarked_utf16_be(utf16(CLEAN, u16::to_be_bytes))]
fn saved_forms_give_the_clean_text(#[case] bytes: Vec<u8>) {
    assert_eq!(text(bytes), CLEAN);
}

#[rstest]
#[case::cards(records(80))]
#[case::short_last_card(records(80)[..90].into())]
#[case::print_records(records(133))]
#[case::new_lines(EBCDIC.join(&0x15))]
#[case::code_page_1047(b"\xc1\x40\xad\xf1\xbd\x15\x40\xe2\xe3\xd7\x15".into())]
#[case::ascii_cards(format!("{:80}{:80}", "A [1]", " STP").into())]
fn mainframe_records_become_lines(#[case] bytes: Vec<u8>) {
    assert_eq!(text(bytes), "A [1]\n STP\n");
}

#[test]
fn latin_1_is_left_alone() {
    let bytes = b" LCA '\xe4\xf6\xfc\xc1\xc2\xc3@@@'\n";
    assert_eq!(Source::new("test", bytes).unwrap().text(), bytes);
}

#[rstest]
#[case(b"\xff\xfea\0b".into(), "ends in the middle of a character")]
#[case(b"\xff\xfe\x00\xd8a\0".into(), "damaged UTF-16")]
#[case(b"\xff\xfe\0\0a\0\0\0".into(), "UTF-32")]
#[case(b"\x1f\x8b\x08\0".into(), "compressed")]
#[case(b"PK\x03\x04".into(), "compressed")]
#[case([&[0x40][..], &[0xc1; 300]].concat(), "nor fixed records")]
#[case(b"\x7fELF\0\0\0\0\x01\x02".repeat(99), "not a text file")]
fn a_refusal_names_the_cause(#[case] bytes: Vec<u8>, #[case] cause: &str) {
    let message = Source::new("test", bytes).unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn sequence_numbers_go_only_where_the_file_is_numbered() {
    let strip = |text: &str| Source::generated("test", text).without_sequence_numbers();
    let numbered = format!(
        "{:72}00000010\n{:72}PAS00020\n{:72}00000030\n",
        " A", " 'é'", ""
    );
    assert_eq!(strip(&numbered).text(), " A\n 'é'\n\n".as_bytes());
    let chance = format!(" A\n B\n{:72}12345678\n", " LDC I,");
    assert_eq!(strip(&chance).text(), chance.as_bytes());
}

#[test]
fn lines_are_found_by_number_and_by_offset() {
    let source = Source::generated("test", "ab  \n\ncd");
    let lines: Vec<_> = source.lines().collect();
    assert_eq!(
        lines[0],
        Line {
            number: 1,
            offset: 0,
            text: b"ab"
        }
    );
    assert_eq!(
        [source.line(0), source.line(3), source.line(4)],
        [None, Some(lines[2]), None]
    );
    assert_eq!(
        [source.line_at(5), source.line_at(99)],
        [Some(lines[1]), Some(lines[2])]
    );
}
