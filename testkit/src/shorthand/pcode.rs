//! P-Code, with `|` between statements.
//!
//! These words stand for several instructions, and write a value from the stack and a blank:
//! `SHOW` (an integer), `SHOWR` (a real), `SHOWV` (a string) and `SHOWM n` (an array's address).

use super::statements;

/// Where `OUTPUT` lies since 1982.
pub const OUTPUT: u32 = 260;

/// Writes out the shorthand, for a program whose `OUTPUT` is at this offset.
pub fn expand_for(output: u32, shorthand: &str) -> String {
    let show = |save: &str, write: &str| {
        let blank = "LDC C,' '|LDC I,1|CSP WRC";
        expand_for(
            output,
            &format!("{save}|LDA 1,{output}|CSP SIO|{write}|{blank}|CSP EIO"),
        )
    };
    let line = |(label, line): (&str, &str)| match line.split_once(' ').unwrap_or((line, "")) {
        ("SHOW", _) => show("STR I,1,360", "LOD I,1,360|LDC I,1|CSP WRI"),
        ("SHOWR", _) => show("STR R,1,360", "LOD R,1,360|LDC I,1|LDC I,2|CSP WRR"),
        ("SHOWV", _) => show(
            "LDA 1,360|VST 1,-1|POP",
            "LOD A,1,364|LOD H,1,362|LOD H,1,362|CSP WRS",
        ),
        ("SHOWM", n) => show(
            "STR A,1,360",
            &format!("LOD A,1,360|LDC I,{n}|LDC I,{n}|CSP WRS"),
        ),
        _ => format!("{label} {line}\n"),
    };
    statements(shorthand, '|').map(line).collect()
}

pub fn expand(shorthand: &str) -> String {
    expand_for(OUTPUT, shorthand)
}

/// A main program of 2,000 bytes after some procedures. Its variables may start at 400.
pub fn program(procedures: &str, main: &str) -> String {
    expand(&format!(
        "{procedures}|$PASMAIN: ENT P,1,L999 MAIN|{main}|RET P|L999: DEF I,2000|STP"
    ))
}

/// A lone main program, headed as the compiler heads it, whose code starts on line 1.
pub fn compiled(main: &str) -> String {
    let entry = "$PASMAIN: ENT P,1,L1 $PASMAIN ,TFFFF,2,0,, ,352";
    expand(&format!(
        "BGN TEST|LOC 1|{entry}|{main}|RET P|L1: DEF I,2000|STP"
    ))
}
