//! Real constants that are too long for the compiler.
//!
//! It only copies the text of a real to the P-Code. So one that has no short spelling is hidden
//! behind a stand-in, which is replaced there.

use std::collections::{HashMap, HashSet};

use crate::pascal::tokens::{Kind, Token};

/// The compiler refuses more characters than this.
const LONGEST: usize = 19;

pub(super) struct Reals {
    /// The reals of the source, by their bits. No stand-in may be taken for one.
    written: HashSet<u64>,
    /// What each stand-in hides.
    hidden: HashMap<String, String>,
    /// The number of the latest stand-in.
    serial: u64,
}

impl Reals {
    pub(super) fn among(tokens: &[Token]) -> Self {
        let reals = tokens.iter().filter(|token| token.kind == Kind::Real);
        Reals {
            written: reals.filter_map(Token::real).map(f64::to_bits).collect(),
            hidden: HashMap::new(),
            serial: 0,
        }
    }

    /// What the compiler is given for a real. It would copy underscores too, which P-Code lacks.
    pub(super) fn literal_for(&mut self, token: &Token) -> String {
        let plain = token.spelling().replace('_', "");
        let shortest = match token.real() {
            Some(value) if plain.len() > LONGEST && value.is_finite() => format!("{value:?}"),
            _ => return plain,
        };
        // The older compilers take an exponent only after decimals.
        let shortest = if shortest.contains('.') {
            shortest
        } else {
            shortest.replace('e', ".0e")
        };
        if shortest.len() <= LONGEST {
            return shortest;
        }
        // `write` shows as many decimals of a constant as it has.
        let stand_in = loop {
            self.serial += 1;
            let text = format!("7.{:015}", self.serial);
            if text
                .parse()
                .is_ok_and(|value: f64| !self.written.contains(&value.to_bits()))
            {
                break text;
            }
        };
        self.hidden.insert(stand_in.clone(), shortest);
        stand_in
    }

    /// A line of P-Code without its stand-in, if it has one.
    pub(super) fn restore(&self, line: &str) -> Option<String> {
        let (head, signed) = line.split_once(',').filter(|_| !self.hidden.is_empty())?;
        let stand_in = signed
            .trim_start_matches([' ', '+', '-'])
            .split_whitespace()
            .next()?;
        let real = self.hidden.get(stand_in)?;
        (head.ends_with(" LDC R") || head.ends_with(" DFC R"))
            .then(|| line.replacen(stand_in, real, 1))
    }
}
