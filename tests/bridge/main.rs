//! Translation to MINIMAL, the cross-check, and Pascal's procedures as MINIMAL's externals.

#[path = "../common/mod.rs"]
mod common;

mod command;
mod differences;
mod edges;
mod externals;
mod form;
mod programs;

/// A main program with 2,000 bytes of frame, from instructions separated by `;`.
fn main_program(body: &str) -> String {
    let line = |text: &str| format!("{}{text}\n", if text.contains(" LAB") { "" } else { " " });
    let body: String = body
        .split(';')
        .map(str::trim)
        .filter(|text| !text.is_empty())
        .map(line)
        .collect();
    format!(
        " BGN TEST\n LOC 1\n$PASMAIN ENT P,1,L1  $PASMAIN            ,TFFFF,2,0,,        ,352\n{body} RET P\nL1 DEF I,2000\n STP\n"
    )
}
