//! The values that `equ *` asks the loader for.

use crate::layout::{STRING_HEADER, WORD};
use crate::program::fold;
use crate::syntax::Statement;

/// How a program names its letters.
///
/// `ch_la` to `ch_l_` are the letters of the case that the program is written in. The other case
/// is `ch__a` to `ch___` in older programs, and `ch_ua` to `ch_uz` in newer ones.
#[derive(Clone, Copy, Debug)]
pub(super) struct Alphabet {
    /// `a` or `A`.
    own: u8,
    /// Newer programs call the underline `ch_u_`, since `ch_un` is a letter to them.
    names_upper_case: bool,
}

impl Alphabet {
    pub(super) fn of(statements: &[Statement<'_>]) -> Self {
        let mut labels = statements.iter().filter_map(|statement| statement.label);
        let names_upper_case = labels.any(|label| {
            label.len() == 5
                && matches!(fold(label).as_bytes(), [b'c', b'h', b'_', b'u', last] if *last != b'n')
        });
        let written_in_upper_case = statements[0].operation[0].is_ascii_uppercase();
        let own = if written_in_upper_case && !names_upper_case {
            b'A'
        } else {
            b'a'
        };
        Alphabet {
            own,
            names_upper_case,
        }
    }

    /// The first letter of the other case, which `flc` folds away.
    pub(super) fn shifted(self) -> u8 {
        self.own ^ 0x20
    }

    fn character(self, name: [u8; 2]) -> Option<u8> {
        // No symbol may hold a `z`, so `_` stands for it.
        let letter = |first: u8, name: u8| match name {
            b'_' => Some(first + 25),
            b'a'..=b'z' => Some(first + (name - b'a')),
            _ => None,
        };
        Some(match &name {
            b"u_" => b'_',
            b"un" if !self.names_upper_case => b'_',
            [b'l', name] => letter(self.own, *name)?,
            [b'_', name] => letter(self.shifted(), *name)?,
            [b'u', name] => letter(b'A', *name)?,
            [b'd', digit @ b'0'..=b'9'] => *digit,
            b"am" => b'&',
            b"as" => b'*',
            b"at" => b'@',
            b"bb" => b'<',
            b"bl" => b' ',
            b"br" => b'|',
            b"cb" => b']',
            b"cl" => b':',
            b"cm" => b',',
            b"dl" => b'$',
            b"dq" => b'"',
            b"dt" => b'.',
            b"eq" => b'=',
            b"ex" => b'!',
            b"ey" => b'^',
            b"ht" => b'\t',
            b"mn" => b'-',
            b"nm" => b'#',
            b"nt" => b'~',
            b"ob" => b'[',
            b"pc" => b'%',
            b"pl" => b'+',
            b"pp" => b'(',
            b"qu" => b'?',
            b"rb" => b'>',
            b"rp" => b')',
            b"sl" => b'/',
            b"sm" => b';',
            b"sq" => b'\'',
            b"vt" => 0x0b,
            _ => return None,
        })
    }

    /// The value of a `ch_` symbol, by its folded name. The reference defines these with no `equ`.
    pub(super) fn character_code(self, name: &str) -> Option<u64> {
        let name = name.strip_prefix("ch_")?.as_bytes().try_into().ok()?;
        self.character(name).map(u64::from)
    }

    /// The value of a symbol, by its folded name. SPITBOL's output shows several of these, so
    /// they are those of native SPITBOL on x86-64. Save files depend on them.
    pub(super) fn supplied_value(self, name: &str) -> Option<u64> {
        Some(match name {
            "cfp_a" => 256,                   // characters in the alphabet
            "cfp_b" | "cfp_c" => WORD.into(), // bytes and characters in a word
            "cfp_f" => STRING_HEADER,
            "cfp_i" | "cfp_r" => 1, // words in an integer and in a real
            "cfp_l" => u64::MAX,
            "cfp_m" => i64::MAX as u64,
            "cfp_n" => u64::BITS.into(),
            "cfp_s" => 15,          // significant digits shown of a real
            "cfp_u" => 128,         // characters in common use
            "cfp_x" => 3,           // digits in an exponent
            "nstmx" => 10, // characters in a number, where the program does not work it out
            "e_srs" => 100, // words kept back for ending a run
            "e_sts" => 1000, // words by which static storage grows
            "e_cbs" => 500, // words in a block of code being built
            "e_hnb" => 257, // buckets in the table of variables
            "e_hnw" => 3,  // words of a string that are hashed
            "e_fsp" => 15, // percentage that a collection must free
            "e_sed" => 25, // percentage of dead sediment that is tolerated
            "iodel" => b' '.into(), // what separates the fields of a file argument
            _ => self.character_code(name)?,
        })
    }
}
