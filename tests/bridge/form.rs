//! Translations keep to the rules of the MINIMAL reference that twinvm's assembler lets pass.

use std::collections::HashMap;

use twinvm::Program;

use crate::common::repository;

fn is_symbol(text: &str) -> bool {
    let is_legal = |(index, byte)| matches!((index, byte), (_, b'a'..=b'y') | (3.., b'0'..=b'9'));
    text.len() == 5 && text.bytes().enumerate().all(is_legal)
}

fn check_form(text: &str) {
    let mut declared = HashMap::new();
    let mut previous = "";
    for line in text.lines() {
        assert!(
            line.is_ascii() && line.len() <= 64 || line.contains("@file"),
            "{line}"
        );
        if let Some(comment) = line.strip_prefix('*') {
            assert!(
                comment.is_empty() || comment.starts_with("      "),
                "{line}"
            );
            continue;
        }
        let padded = format!("{line:13}");
        let (label, operation) = (padded[..7].trim_end(), padded[7..12].trim_end());
        let field = padded[12..].split(' ').next().unwrap();
        assert!(
            (label.is_empty() || is_symbol(label)) && operation.len() == 3,
            "{line}"
        );

        let mut literals = field
            .split(',')
            .filter_map(|operand| operand.strip_prefix(['=', '*']));
        assert!(operation == "dtc" || literals.all(is_symbol), "{line}");
        match operation {
            "exp" => assert!(["ps", "pl", "pf"].contains(&&label[..2]), "{line}"),
            "inp" => _ = declared.insert(label.to_owned(), field.to_owned()),
            "prc" => assert_eq!(declared.remove(label).as_deref(), Some(field), "{line}"),
            "dic" | "drc" => assert!(field.starts_with(['+', '-']), "{line}"),
            "rov" => assert!(["adr", "sbr", "mlr", "dvr"].contains(&previous), "{line}"),
            "dtc" => {
                let is_legal = |c: char| c.is_ascii_alphanumeric() || " =,$.(*)/+-".contains(c);
                assert!(line[12..].chars().all(is_legal), "{line}");
            }
            _ => {}
        }
        previous = line[7..].split(' ').next().unwrap();
    }
    assert!(declared.is_empty(), "{declared:?}");
}

#[test]
fn translations_are_legal() {
    for case in super::programs::all() {
        check_form(&Program::load(&case.program).unwrap().translate().unwrap());
    }
}

#[test]
fn comments_mark_each_procedure_and_line() {
    let path = repository("tests/cases/pascal/nested_scopes.pcode");
    let translation = Program::load(&path).unwrap().translate().unwrap();
    let pcode = String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned();
    let mut line = "";
    for words in pcode
        .lines()
        .map(|text| text.split_whitespace().collect::<Vec<_>>())
    {
        let mark = match words[..] {
            ["LOC", number] => {
                line = number;
                continue;
            }
            [_, "ENT", _, name, ..] => format!("@procedure {name}\n"),
            ["STR" | "CUP" | "CSP", ..] => format!("@line {line}\n"),
            _ => continue,
        };
        assert!(translation.contains(&mark), "{mark}");
    }
}

#[test]
fn only_the_support_routines_in_use_are_included() {
    let translate = |path| {
        Program::load(repository(path))
            .unwrap()
            .translate()
            .unwrap()
    };
    assert!(translate("tests/cases/pascal/real_math.pcode").contains("rmult  prc"));
    assert!(!translate("samples/bridge/primes.pcode").contains("rmult"));
}
