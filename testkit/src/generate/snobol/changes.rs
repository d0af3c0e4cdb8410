//! What a program does to the assumptions under its hot code, once or now and then.

use super::frame::FUEL;
use super::template::Templates;
use super::writer::{Writer, emit};

/// Separates a change from what undoes it a while later.
const UNTIL: &str = " UNTIL ";

const CHANGES: Templates = &[
    // Types and sizes.
    (6, "{INT} = {factor} UNTIL {=} = {digit}"),
    (4, "{INT} = {any} UNTIL {=} = {digit}"),
    (3, "{INT} = '' {=}"),
    (6, "{INT} = {edge}"),
    (3, "{INT} = 9223372036854775807 - 40 UNTIL {=} = 0"),
    (2, "{REAL} = {any} UNTIL {=} = 0.25"),
    (4, "{TEXT} = {any} UNTIL {=} = {word}"),
    (2, "{SMALL} = '2'"),
    (1, "{SMALL} = 2.0 UNTIL {=} = 2"),
    (3, "{ARRAY} = {table} UNTIL {=} = array(5, 1)"),
    (2, "{TABLE} = {array} UNTIL {=} = table()"),
    (2, "{ARRAY} = array('-1:2', {any})"),
    (1, "{ARRAY} = array('2,2') UNTIL {=} = array(9, 2)"),
    (2, "{RECORD} = {any} UNTIL {=} = root"),
    (2, "{NAME} = {name}"),
    (2, "p0 = {word} UNTIL p0 = {part}"),
    // Functions.
    (3, "define('{callee}({SCALAR},{TEXT}){ANY}')"),
    (
        2,
        "define('{callee}(i0,s0)', '{callee}') UNTIL define('{=}(i0,s0)')",
    ),
    (3, "define('leaf(x)', 'twice') UNTIL define('leaf(x)')"),
    (2, "opsyn('leaf', '{callee}')"),
    (2, "opsyn('leaf', 'size') UNTIL define('leaf(x)')"),
    (1, "data('leaf(val)') UNTIL define('leaf(x)')"),
    (1, "unload('leaf') UNTIL define('leaf(x)')"),
    (2, "opsyn('{callee}', 'leaf') UNTIL define('{=}(i1,s1)')"),
    (2, "opsyn('#', '{callee}', 2) UNTIL opsyn('#', 'plus', 2)"),
    (2, "opsyn('#', 'remdr', 2); opsyn('!', 'size', 1)"),
    (1, "opsyn('!', '{callee}', 1)"),
    (
        3,
        "data('node(left,val,right)') UNTIL data('node(val,left,right)')",
    ),
    (
        2,
        "data('pair(left,val,right,more)'); {RECORD} = pair(root, 1, root)",
    ),
    (
        2,
        r#"code("leaf gt(&fnclevel, 5) :s(return); {assignment}; leaf = {INT} :(return)")"#,
    ),
    (1, r#"code("{callee} {=} = {INT} + 1 :(return)")"#),
    // Traces.
    (
        4,
        "trace('{SCALAR}', 'value'); &trace = 60 UNTIL stoptr('{=}', 'value')",
    ),
    (
        3,
        "trace('{SCALAR}', 'value', 'tag', 'tracer'); &trace = 200",
    ),
    (
        3,
        "trace('{SCALAR}', 'access', , 'tracer'); &trace = 200 UNTIL stoptr('{=}', 'access')",
    ),
    (2, "trace({name}, 'value', 'element'); &trace = 40"),
    (
        2,
        "trace('{callee}', 'function'); &trace = 40 UNTIL stoptr('{=}', 'function')",
    ),
    (
        2,
        "trace('again', 'label', , 'tracer'); &trace = 40 UNTIL stoptr('again', 'label')",
    ),
    (
        2,
        "trace('stcount', 'keyword'); &trace = 30 UNTIL stoptr('stcount', 'keyword')",
    ),
    (1, "trace('stcount', 'keyword', , 'tracer'); &trace = 50"),
    (
        1,
        "trace('fnclevel', 'keyword'); trace('errtype', 'keyword'); &trace = 30",
    ),
    (3, "&ftrace = 30"),
    // Associations.
    (3, "output(.{SCALAR}) UNTIL detach(.{=})"),
    (
        3,
        "input(.{SCALAR}, 1, &file '[-l20]') UNTIL detach(.{=}); endfile(1)",
    ),
    (1, "input(.{SCALAR}) UNTIL detach(.{=})"),
    (1, "&input = 0 UNTIL &input = 1"),
    // Errors.
    (2, "setexit(); &errlimit = 10000 UNTIL setexit(.caught)"),
    (2, "setexit(.escape)"),
    (1, "&errtype = 7"),
    (
        1,
        "setexit(); &errlimit = {digit} UNTIL &errlimit = 1000; setexit(.caught)",
    ),
    // Keywords.
    (4, "&anchor = 1 - &anchor"),
    (1, "&trim = 1 - &trim"),
    (2, "&case = 0 UNTIL &case = 1"),
    (4, "&stlimit = &stcount + 2 + remdr({moment}, 300)"),
    (2, "&stlimit = -1 UNTIL &stlimit = 10000000"),
    (
        1,
        "&maxlngth = 1024; dupl('ab', 600) UNTIL &maxlngth = 100000",
    ),
    // Memory.
    (5, "collect()"),
    (2, "$('y' fuel) = {any}"),
    (2, "v2 = array(3000); v2 = dupl('x', 20000); v2 ="),
    (2, "clear('fuel,log,waits,output'); reset()"),
    (1, "clear('fuel,log,waits,output') UNTIL reset()"),
];

impl Writer {
    pub fn change(&mut self) {
        let template = self.pick(CHANGES);
        let text = self.fill(template, 1);
        let mut moment = self.dice.below(FUEL);
        let period = self.dice.pick(&[FUEL, FUEL, FUEL / 3, FUEL / 20]);
        for statements in text.split(UNTIL) {
            self.at(moment, period, statements);
            moment = moment.saturating_sub(self.dice.below(period.min(FUEL / 8)));
        }
    }

    /// Runs `statements` when the fuel falls below `moment`, and after each further `period`.
    fn at(&mut self, moment: usize, period: usize, statements: &str) {
        self.waits += 1;
        let (wait, after) = (format!("waits[{}]", self.waits), self.label());
        emit!(self, "lt(fuel + {wait}, {moment}) :f({after})");
        emit!(self, "{wait} = {wait} + {period}");
        emit!(self, "{statements}");
        self.place(&after);
    }
}
