//! The editor's modes, which last or are given for one command.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::console::Reply;
use crate::scanner::Scanner;

const FORM_FEED: u8 = 0o14;

#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub struct Modes {
    /// Whether a line that is changed is printed afterwards, and before.
    pub after: bool,
    pub before: bool,
    /// Whether each substitution is asked about.
    pub confirm: bool,
    /// Whether control-L is printed as it is.
    interpret: bool,
    /// The most substitutions that one command makes.
    pub limit: u32,
}

impl Default for Modes {
    fn default() -> Self {
        Modes {
            after: false,
            before: false,
            confirm: false,
            interpret: false,
            limit: 50,
        }
    }
}

impl Modes {
    pub fn set(&mut self, specifications: &[u8]) -> Reply {
        let upper = specifications.to_ascii_uppercase();
        let (mut rest, mut is_on) = (Scanner(&upper), true);
        while let Some(next) = rest.peek() {
            match next {
                b'A' => self.after = is_on,
                b'B' => self.before = is_on,
                b'C' => self.confirm = is_on,
                b'I' => self.interpret = is_on,
                b'N' => is_on = false,
                b'0'..=b'9' => {
                    // A B after these digits is a mode, and does not make them octal.
                    self.limit = Scanner(rest.take_while(u8::is_ascii_digit)).required_count()?;
                    continue;
                }
                _ => return rest.unexpected("the modes A, B, C, I and N, or a number"),
            }
            rest.take(next);
        }
        Ok(())
    }

    /// A line as it is to be printed.
    pub fn shown(self, line: &[u8]) -> Vec<u8> {
        let pages = Vec::from_iter(line.split(|&byte| byte == FORM_FEED));
        pages.join(if self.interpret {
            &[FORM_FEED][..]
        } else {
            b"&L"
        })
    }
}
