//! A cursor over the operands of a command.

use std::path::PathBuf;

use twinvm_runtime::{os, printable};

use crate::console::{Reply, refuse};

/// What is left of them. Every reading passes over blanks first.
#[derive(Clone, Copy)]
pub struct Scanner<'a>(pub &'a [u8]);

impl<'a> Scanner<'a> {
    pub fn peek(&mut self) -> Option<u8> {
        self.0 = self.0.trim_ascii_start();
        self.0.first().copied()
    }

    pub fn is_at_end(&mut self) -> bool {
        self.peek().is_none()
    }

    pub fn take(&mut self, sign: u8) -> bool {
        let is_next = self.peek() == Some(sign);
        self.0 = &self.0[usize::from(is_next)..];
        is_next
    }

    pub fn take_while(&mut self, is_wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        self.peek();
        let (taken, rest) = self
            .0
            .split_at(self.0.iter().take_while(|it| is_wanted(it)).count());
        self.0 = rest;
        taken
    }

    pub fn expect(&mut self, sign: u8) -> Reply {
        match self.take(sign) {
            true => Ok(()),
            false => self.unexpected(&format!("`{}`", char::from(sign))),
        }
    }

    pub fn end(mut self) -> Reply {
        match self.is_at_end() {
            true => Ok(()),
            false => self.unexpected("the end of the command"),
        }
    }

    pub fn unexpected<T>(&mut self, wanted: &str) -> Reply<T> {
        match self.is_at_end() {
            true => refuse(format!("expected {wanted}")),
            false => refuse(format!(
                "expected {wanted}, but found `{}`",
                printable(self.0)
            )),
        }
    }

    /// A name, in upper case.
    pub fn name(&mut self) -> Option<String> {
        self.peek().filter(u8::is_ascii_alphabetic)?;
        let name = self.take_while(|&it| it.is_ascii_alphanumeric() || it == b'\'');
        Some(printable(name).to_ascii_uppercase())
    }

    /// A number, which is octal if it ends in B.
    pub fn count(&mut self) -> Reply<Option<u32>> {
        let digits = printable(self.take_while(u8::is_ascii_digit));
        if digits.is_empty() {
            return Ok(None);
        }
        let is_octal = matches!(
            self.0,
            [b'B' | b'b'] | [b'B' | b'b', b' ' | b'\t' | b',', ..]
        );
        self.0 = &self.0[usize::from(is_octal)..];
        match u32::from_str_radix(&digits, if is_octal { 8 } else { 10 }) {
            Ok(count @ ..0x100_0000) => Ok(Some(count)),
            _ => refuse(format!("{digits} is not a number that fits a word")),
        }
    }

    pub fn required_count(&mut self) -> Reply<u32> {
        self.count()?
            .map_or_else(|| self.unexpected("a number"), Ok)
    }

    pub fn integer(&mut self) -> Reply<i32> {
        let sign = if !self.take(b'+') && self.take(b'-') {
            -1
        } else {
            1
        };
        Ok(sign * self.required_count()? as i32)
    }

    /// The letters and digits before a colon, if there is one.
    pub fn modes(&mut self) -> &'a [u8] {
        let mut ahead = *self;
        let modes = ahead.take_while(|&it| it.is_ascii_alphanumeric() || it == b' ');
        if !ahead.take(b':') {
            return b"";
        }
        *self = ahead;
        modes
    }

    /// What comes before the next `delimiter` that is not in quotes. The last one may be left out.
    pub fn until(&mut self, delimiter: u8) -> &'a [u8] {
        let mut length = 0;
        while length < self.0.len() && self.0[length] != delimiter {
            let is_in_name = length > 0 && self.0[length - 1].is_ascii_alphabetic();
            length += match self.0[length..] {
                [b'\'', ..] if is_in_name => 1,
                [quote @ (b'"' | b'\''), ref rest @ ..] => rest
                    .iter()
                    .position(|&it| it == quote)
                    .map_or(1, |inside| inside + 2),
                _ => 1,
            };
        }
        let (taken, rest) = self.0.split_at(length);
        self.0 = rest.get(1..).unwrap_or_default();
        taken
    }

    /// A file's name, which ends at a blank unless it is in single quotes.
    pub fn file(&mut self) -> Reply<PathBuf> {
        let name = match self.take(b'\'') {
            true => self.until(b'\''),
            false => self.take_while(|it| !it.is_ascii_whitespace()),
        };
        match name.is_empty() {
            true => self.unexpected("the name of a file"),
            false => Ok(os::path_from(name)),
        }
    }
}
