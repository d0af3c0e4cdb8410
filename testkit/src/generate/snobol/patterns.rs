//! Patterns. `p1` may refer to `p0`, but neither to itself.

use super::template::Rule;

pub const RULES: &[Rule] = &[
    // It matches in at most two ways.
    Rule::flat(
        "piece",
        &[
            (4, "{word}"),
            (3, "len({small})"),
            (3, "span({chars})"),
            (3, "break({chars})"),
            (2, "any({chars})"),
            (2, "notany({chars})"),
            (2, "('a' | 'ab')"),
            (1, "{TEXT}"),
            (1, "*{TEXT}"),
            (1, "len(*{SMALL})"),
            (1, "span(*{TEXT})"),
            (1, "any({TEXT} 'a')"),
            (1, "pos({small})"),
            (1, "rpos({small})"),
            (1, "tab({small})"),
            (1, "rtab(*{SMALL})"),
            (1, "rem"),
            (1, "@{INT}"),
        ],
    ),
    Rule {
        name: "part",
        leaves: &[
            (12, "{piece}"),
            (1, "fence"),
            (1, "*{order}({INT}, {INT})"),
            (1, "*?{callee}({INT}, {TEXT})"),
            (1, "nest"),
            (1, "('c' abort | '')"),
        ],
        branches: &[
            (4, "({part} {part})"),
            (4, "({part} | {part})"),
            (3, "({part} . {capture})"),
            (3, "({part} $ {capture})"),
            (1, "fence({part})"),
            (1, "*({part})"),
        ],
    },
    Rule::flat(
        "capture",
        &[
            (6, "{TEXT}"),
            (1, "{ANY}"),
            (1, "{ARRAY}[2]"),
            (1, "*{TABLE}[{SMALL}]"),
            (1, "*place({SMALL})"),
            (1, "${NAME}"),
        ],
    ),
    Rule::flat(
        "stretch",
        &[
            (3, "arb"),
            (2, "bal"),
            (2, "breakx({chars})"),
            (2, "arbno(any({chars}))"),
            (1, "arbno('a' | 'bc' | notany('a') $ {TEXT})"),
        ],
    ),
    Rule::flat(
        "pattern",
        &[
            (4, "{part}"),
            (3, "p0"),
            (3, "p1"),
            (1, "*p1"),
            (2, "{part} {part}"),
            (2, "{stretch} . {capture} {part}"),
            (1, "{part} {stretch} $ {capture} p0"),
            (1, "pos(0) {stretch} {part} {stretch} rpos(0)"),
            (1, "{piece} $ *place({SMALL}) fail"),
        ],
    ),
];
