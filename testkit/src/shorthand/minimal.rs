//! MINIMAL, with `;` between statements.

use super::statements;

/// A program by its sections, but for the first.
#[derive(Clone, Copy, Default)]
pub struct Sections<'a> {
    pub definitions: &'a str,
    pub constants: &'a str,
    pub working: &'a str,
    pub program: &'a str,
    pub overflow: &'a str,
    pub error: &'a str,
}

impl Sections<'_> {
    /// Writes the program out, after a section that declares `procedures`.
    pub fn text(&self, procedures: &str) -> String {
        let sections = [
            procedures,
            self.definitions,
            self.constants,
            self.working,
            self.program,
            self.overflow,
            self.error,
        ];
        let text = sections.map(|section| format!("sec; {section};")).concat() + "end";
        let line =
            |(label, rest): (&str, &str)| format!("{label:6} {}\n", rest.replacen(' ', "  ", 1));
        statements(&text, ';').map(line).collect()
    }
}
