//! The letters that modify the debugger's commands.

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_spl::live::Format;

use crate::command::Action;
use crate::console::{Reply, needs_hardware, refuse};

const RUNNING: &str = "LQENGH";
const FORMATS: &str = "IUORDXWS68FBPM";

/// What `MODE` can make last.
#[derive(Clone, Default, BorshSerialize, BorshDeserialize)]
pub struct Lasting {
    /// Whether a break leaves out its line's text.
    pub is_quiet: bool,
    /// Whether each breakpoint that is passed is reported too.
    pub reports_each: bool,
    /// Whether only the breakpoint on the current statement counts.
    pub counts_here: bool,
    /// The letters of the format, if values are not printed by their types.
    format: Vec<u8>,
}

/// Those in force for one command.
pub struct Modifiers {
    letters: Vec<u8>,
    pub lasting: Lasting,
}

impl Modifiers {
    pub fn read(action: Action, letters: &[u8], lasting: &Lasting) -> Reply<Self> {
        let mut letters = letters.to_ascii_uppercase();
        letters.retain(|letter| !letter.is_ascii_whitespace());
        let allowed = match action {
            Action::Break => "T".to_owned(),
            Action::Kill => "AT".to_owned(),
            Action::Continue | Action::Step | Action::Goto | Action::Trace => RUNNING.to_owned(),
            Action::Examine | Action::Next | Action::Previous => format!("{FORMATS}V"),
            Action::Mode => format!("{RUNNING}{FORMATS}VZ"),
            Action::Display | Action::Level | Action::Report | Action::Find => String::new(),
        };
        let mut lasting = lasting.clone();
        for &letter in &letters {
            match letter {
                _ if allowed.is_empty() => return refuse("this command takes no modifiers"),
                _ if !allowed.as_bytes().contains(&letter) => {
                    let letter = char::from(letter);
                    return refuse(format!(
                        "this command's modifiers are {allowed}, and not {letter}"
                    ));
                }
                b'L' | b'Q' => lasting.is_quiet = letter == b'Q',
                b'E' | b'N' => lasting.reports_each = letter == b'E',
                b'G' | b'H' => lasting.counts_here = letter == b'H',
                _ => {}
            }
        }
        let format = Vec::from_iter(
            letters
                .iter()
                .copied()
                .filter(|it| FORMATS.as_bytes().contains(it)),
        );
        if !format.is_empty() || letters.contains(&b'V') {
            lasting.format = format;
        }
        Ok(Modifiers { letters, lasting })
    }

    pub fn has(&self, letter: u8) -> bool {
        self.letters.contains(&letter)
    }

    pub fn format(&self) -> Reply<Option<Format>> {
        self.lasting.format()
    }
}

impl Lasting {
    pub fn format(&self) -> Reply<Option<Format>> {
        Ok(Some(match self.format[..] {
            [] => return Ok(None),
            [b'M'] => return needs_hardware("printing machine code"),
            [b'I'] => Format::Signed,
            [b'U'] => Format::Unsigned,
            [b'O'] => Format::Octal,
            [b'R'] => Format::Real,
            [b'D'] | [b'D', b'R'] | [b'R', b'D'] => Format::Double,
            [b'D', b'O'] | [b'O', b'D'] => Format::Words(2),
            [b'W'] => Format::Words(4),
            [b'X'] => Format::Complex,
            [b'S'] => Format::String,
            [b'6'] => Format::Characters(6),
            [b'8'] => Format::Characters(8),
            [b'F'] => Format::Field,
            [b'B'] => Format::Code,
            [b'P'] | [b'P', b'B' | b'S' | b'I' | b'U'] | [b'B' | b'S' | b'I' | b'U', b'P'] => {
                Format::Pointer
            }
            _ => return refuse("those formats do not go together"),
        }))
    }
}
