//! The form of the generated MINIMAL.

use super::harness::{compile, main};

/// Uses every support routine, and names that make poor labels.
fn program() -> String {
    let declarations =
        "DECLARE Z, Z1, SPLEX, NUM01, WMASK, REAL R, STRING S(9), LABEL L, INTEGER FUNCTION F;";
    let statements = r#"
        L ← A'1; F ← SHOW; Z ← Z1 ← SPLEX ← NUM01 ← WMASK ← 1;
        A'1: R ← (R + Z) * R / R - R IF R < 1; F(FIX(R) LSH Z LCY Z + MAKE(1));
        WCI(GCI("é*/"), S); GOTO L IF Z ≠ 1;"#;
    main(
        declarations,
        &(statements.to_owned() + &"Z ← 0 IF Z;\n".repeat(2000)),
    )
}

#[test]
fn statements_keep_to_the_fixed_format() {
    let (text, _) = compile(&program()).unwrap();
    let is_letter = |c: char| matches!(c, 'a'..='y' | '_');
    for line in text.lines().filter(|line| !line.is_empty()) {
        assert!(line.is_ascii() && line.len() <= 72, "{line}");
        if line.starts_with('*') {
            assert!(line == "*" || line.starts_with("*      "), "{line}");
            continue;
        }
        let (label, rest) = line.split_at(5);
        let is_label = label[..3].chars().all(is_letter)
            && label[3..]
                .chars()
                .all(|c| is_letter(c) || c.is_ascii_digit());
        assert!(is_label || label == "     ", "{line}");
        assert!(
            rest.starts_with("  ") && rest[2..5].chars().all(|c| c.is_ascii_lowercase()),
            "{line}"
        );
    }
}

#[test]
fn source_lines_and_names_are_kept() {
    let (text, _) = compile(&main("DECLARE TOTAL;", "\nTOTAL ← TOTAL + 1;")).unwrap();
    let expected = "\
*      3. TOTAL _ TOTAL + 1; END;
*      @line 3
       mov  wa,total(xs)
       add  wa,=num01
       anb  wa,wmask
       mov  total(xs),wa
";
    assert!(text.contains(expected), "{text}");
}
