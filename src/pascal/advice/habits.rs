//! Hints for what other Pascals accept, Turbo Pascal above all.

use twinvm_runtime::printable;

use super::{Adviser, UNDECLARED};
use crate::pascal::outline::{Declaration, Meaning};
use crate::pascal::tokens::{self, Kind, Token};
use crate::pascal::types::Form;

/// Names, a number of arguments, and what to write instead. `%1` is the first argument, and `%(2)`
/// the second with any parentheses that it needs.
const EQUIVALENTS: &[(&[&str], usize, &str)] = &[
    (&["inc"], 1, "%1 := %1 + 1"),
    (&["inc"], 2, "%1 := %1 + %(2)"),
    (&["dec"], 1, "%1 := %1 - 1"),
    (&["dec"], 2, "%1 := %1 - %(2)"),
    (&["include"], 2, "%1 := %1 + [%2]"),
    (&["exclude"], 2, "%1 := %1 - [%2]"),
    (&["halt"], 1, "exit(%1)"),
    (&["copy"], 3, "substr(%1, %2, %3)"),
    (&["pos"], 2, "index(%2, %1)"),
    (&["concat"], 2, "%1 || %2"),
    (&["delete"], 3, "%1 := delete(%1, %2, %3)"),
    (&["str"], 2, "writestr(%2, %1)"),
    (&["val"], 3, "readstr(%1, %2)"),
    (&["fillchar"], 3, "memset(addr(%1), %3, %2)"),
    (&["move"], 3, "memcpy(addr(%2), addr(%1), %3)"),
    (&["getmem"], 2, "%1 := alloc(%2)"),
    (&["freemem"], 1, "free(%1)"),
    (&["assigned"], 1, "%1 <> nil"),
    (&["int"], 1, "trunc(%1)"),
    (&["frac"], 1, "%1 - trunc(%1)"),
    (&["power"], 2, "exp(%(2) * ln(%1))"),
    (&["closefile"], 1, "close(%1)"),
    (
        &["longint", "cardinal", "longword", "int64", "int32"],
        0,
        "integer",
    ),
    (&["byte"], 0, "0..255"),
    (&["word"], 0, "0..65535"),
    (&["shortint"], 0, "-128..127"),
    (&["smallint"], 0, "-32768..32767"),
    (&["double", "single", "extended"], 0, "real"),
    (&["ansistring", "shortstring"], 0, "string(255)"),
    (&["pointer"], 0, "anyptr"),
    (&["textfile"], 0, "text"),
    (&["pi"], 0, "3.141592653589793"),
];

/// Names whose equivalents take more words.
const REMARKS: &[(&[&str], &str)] = &[
    (
        &["assign", "assignfile"],
        "leave this out and run with `--file NAME=PATH`; or declare \
         `procedure assign(var f: anyfile; path: anyptr; len: integer); external;` \
         and call `assign(f, addr(path), sizeof(path))` with an array of characters",
    ),
    (
        &["upcase"],
        "declare `function toupper(c: char): char; external;` and call that",
    ),
    (&["result"], "assign a function's result to its own name"),
    (
        &["random", "randomize"],
        "Stanford Pascal has no random numbers; write a generator",
    ),
    (
        &["clrscr"],
        "declare `procedure clrscrn; external;` and call that",
    ),
];

/// A hint for a complaint with this code at this token.
pub(super) fn hint(adviser: &Adviser, code: &str, index: usize) -> Option<String> {
    let (before, rest) = adviser.tokens.split_at(index);
    let is = |token: Option<&Token>, word| token.is_some_and(|token| token.is(word));
    let (token, previous) = (&rest[0], before.last());
    if token.kind == Kind::Stray {
        let character = str::from_utf8(token.text)
            .ok()
            .and_then(|text| text.chars().next());
        let code = character.map_or(token.text[0].into(), u32::from);
        return Some(format!(
            "the character U+{code:04X} can stand only in a string or a comment"
        ));
    }
    if UNDECLARED.contains(&code) {
        return for_call(adviser, rest);
    }
    // A function of Stanford Pascal's is called as a procedure.
    if code == "P150" {
        return for_call(adviser, &adviser.tokens[index.checked_sub(1)?..]);
    }
    Some(if token.is("uses") || token.is("unit") {
        "Stanford Pascal has no units and no `uses`: leave this out, declare what a `module` \
         defines as `external`, and name its file after the program's"
            .to_owned()
    } else if is(previous, "string") && token.is("[") {
        let (length, _) = tokens::bracketed(rest)?;
        format!("write `string({})`", text(adviser, length[0]))
    } else if is(previous, "string") && !token.is("(") {
        "a string has a greatest length, except as a `const` or `var` parameter: write `string(255)`".to_owned()
    } else if code == "P345" {
        "a function's result is a bare `string`".to_owned()
    } else if is(previous, "exit") && !token.is("(") {
        "write `return` to leave a procedure; `exit(status)` ends the program".to_owned()
    } else if token.is("else") && is_in_case(before) {
        "the default of a `case` is `otherwise`".to_owned()
    } else if code == "P134" && adds_strings(adviser, before) {
        "strings are joined with `||`".to_owned()
    } else {
        return None;
    })
}

/// `call` starts with the name.
fn for_call(adviser: &Adviser, call: &[Token]) -> Option<String> {
    let name = &call[0];
    if let Some(digits) = name.spelling().strip_prefix('$') {
        return u32::from_str_radix(digits, 16)
            .ok()
            .map(|_| format!("write `0x{digits}`"));
    }
    if let Some((_, remark)) = REMARKS.iter().find(|(names, _)| name.is_any(names)) {
        return Some((*remark).to_owned());
    }
    let has_arguments = call.get(1).is_some_and(|next| next.is("("));
    let arguments = tokens::bracketed(&call[1..])
        .filter(|_| has_arguments)
        .unwrap_or_default()
        .0;
    let fits =
        |&&(names, count, _): &&(_, usize, _)| name.is_any(names) && count == arguments.len();
    let mut form = EQUIVALENTS.iter().find(fits)?.2.to_owned();
    for (number, argument) in (1..).zip(arguments) {
        let plain = text(adviser, argument);
        let enclosed = if argument.len() > 1 {
            format!("({plain})")
        } else {
            plain.clone()
        };
        form = form
            .replace(&format!("%{number}"), &plain)
            .replace(&format!("%({number})"), &enclosed);
    }
    Some(format!("in Stanford Pascal, write `{form}`"))
}

/// What is known to make the compiler fail, if it is found just before this offset.
pub(super) fn cause_of_fault(adviser: &Adviser, offset: usize) -> Option<String> {
    /// The most that the compiler can address.
    const LARGEST: u32 = 1 << 24;

    let (outline, block) = (adviser.outline, adviser.outline.block_at(offset));
    let before = &adviser.tokens[..adviser.token_at(offset)?];
    let statement = before
        .rsplit(|token| token.is_any(&[";", "begin"]))
        .next()?;
    let is_outer_function = |name: &Token| {
        outline
            .enclosing(block)
            .skip(1)
            .any(|outer| outer.result.is_some() && name.is(&outer.name))
    };
    let following = &adviser.tokens[before.len() - statement.len()..];
    let mut pairs = following.windows(2).take(statement.len() + 1);
    if pairs.any(|pair| is_outer_function(&pair[0]) && pair[1].is(":=")) {
        return Some("only a function's own body may set its result; set a variable of the function here, and assign that there".to_owned());
    }
    if following[0].is_any(&["delete", "str"]) {
        return for_call(adviser, following);
    }
    let sizes = outline.blocks[block]
        .declarations
        .values()
        .map(|declaration| match declaration.meaning {
            Meaning::Type(ty) | Meaning::Variable(ty, _) if declaration.at <= offset => {
                u64::from(outline.types[ty].size)
            }
            _ => 0,
        });
    (sizes.sum::<u64>() >= LARGEST.into()).then(|| {
        "no type, and no block's variables together, may take 16 MiB; use an array of pointers to rows".to_owned()
    })
}

/// Whether the innermost statement that is open after these tokens is a `case`.
fn is_in_case(before: &[Token]) -> bool {
    let mut depth = 0;
    let opening = before.iter().rev().find(|token| {
        depth += token.statement_nesting();
        depth > 0
    });
    opening.is_some_and(|token| token.is("case"))
}

/// Whether the statement that these tokens end with has a `+` and a string.
fn adds_strings(adviser: &Adviser, before: &[Token]) -> bool {
    let statement = before
        .rsplit(|token| token.is(";"))
        .next()
        .unwrap_or_default();
    let outline = adviser.outline;
    let is_string = |token: &Token| match outline.find(outline.block_at(token.at), token.spelling())
    {
        Some(Declaration {
            meaning: Meaning::Variable(ty, _),
            ..
        }) => matches!(outline.types[*ty].form, Form::String { .. }),
        _ => token.kind == Kind::String,
    };
    statement.iter().any(|token| token.is("+")) && statement.iter().any(is_string)
}

fn text(adviser: &Adviser, tokens: &[Token]) -> String {
    let span = tokens
        .first()
        .zip(tokens.last())
        .map(|(first, last)| first.at..last.span().end);
    let lines = adviser.source.text()[span.unwrap_or_default()].split(|&byte| byte == b'\n');
    lines
        .map(|line| printable(line.trim_ascii()))
        .collect::<Vec<_>>()
        .join(" ")
}
