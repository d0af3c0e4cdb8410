//! The statements that hold no others.

use super::template::{Rule, Templates};

pub const RULES: &[Rule] = &[
    // Follows whatever may lengthen a string. An error fails too, so a pattern cannot grow either.
    Rule::flat(
        "clip",
        &[(1, "le(size({=}), 24) :s({label}); {=} = {word};{label}")],
    ),
    // Fits in a string for `code`.
    Rule::flat(
        "assignment",
        &[
            (3, "{INT} = remdr({int}, 10007)"),
            (1, "{TEXT} = {text}"),
            (1, "{ANY} = {any}"),
            (1, "{element} = {int}"),
            (1, "note({any})"),
        ],
    ),
];

pub const STATEMENTS: Templates = &[
    (20, "{INT} = remdr({int}, 10007)"),
    (10, "{INT} = {int}"),
    (10, "{INT} = {=} + {digit}"),
    (4, "{INT} = {test} {=} - {int}"),
    (2, "{INT} = {=} * 3 + 1 :s({label}); {=} = {digit};{label}"),
    (2, "{INT} = {SCALAR} = {int}"),
    (10, "{SMALL} = remdr({=} + 1, 6)"),
    (6, "{REAL} = {real}"),
    (8, "{TEXT} = {text}"),
    (6, "{TEXT} = {text} {text}; {clip}"),
    (4, "{TEXT} = {=} {word}; {clip}"),
    (8, "{ANY} = {any}"),
    (3, "{ANY} = {=} + {int}"),
    (2, "v0 = {SCALAR}; {SCALAR} = {SCALAR}; v1 = v0"),
    // Structures, and their aliases.
    (10, "{element} = {int}"),
    (6, "{element} = {=} + 1"),
    (2, "{element} = {any}"),
    (3, "{ARRAY} = {array}"),
    (2, "{TABLE} = {table}"),
    (5, "{RECORD} = {record}"),
    (2, "left({RECORD}) = {record}"),
    (3, "{NAME} = {name}"),
    (1, "note(apply(field(datatype({RECORD}), 1), d0))"),
    (2, "words[substr({text}, 1, 1)] = {int}"),
    (
        1,
        "v2 = sort(words); note(v2[{small}, 1]); note(v2[{small}, 2])",
    ),
    (
        1,
        "v2 = convert(words, 'array'); note(convert(v2, 'table')[{word}])",
    ),
    (1, "row[{small}] = +{int}; note(sort(row)[{small}])"),
    (
        1,
        "row[{small}] = trim({text}); row = rsort(row); note(row[2])",
    ),
    // Matching.
    (6, "{text} ? {pattern} :f({label}); note(&stcount);{label}"),
    (4, "{TEXT} {pattern}"),
    (5, "{TEXT} ? {pattern} = {text}; {clip}"),
    (
        2,
        "{TEXT} len(1) . {TEXT} = :s({label}); {=} = {word};{label}",
    ),
    (2, "note({text} ? {pattern})"),
    (1, "p0 = {part}"),
    (1, "p1 = {part} p0 | {piece}"),
    // Calls.
    (6, "{callee}({int}, {text})"),
    (1, "{callee}({int}) = {int}"),
    (1, r#"v2 = code(" {assignment} :({label})") :s<v2>;{label}"#),
    (1, "later = *({INT} * {digit} + {element})"),
    // Garbage.
    (2, "v2 = array(100, {any})"),
    (1, "dupl('garbage', 100)"),
    // Evidence.
    (12, "note({SCALAR})"),
    (6, "note({any})"),
    (3, "note({counter})"),
    (8, "sum = remdr(sum * 31 + {int}, 1000003)"),
];
