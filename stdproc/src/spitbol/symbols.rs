//! The user's names. One variable block serves a name as a variable, a label and a function.

use std::iter::successors;

use twinvm_runtime::printable;

use super::image::{Image, cell};
use crate::blocks::WORD;

/// The address of a variable block, which never moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Symbol(pub u64);

/// What a name is used as, other than a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Role {
    Label,
    Function,
}

impl<'a> Image<'a> {
    /// Every name that the program has mentioned.
    pub fn symbols(self) -> impl Iterator<Item = Symbol> + 'a {
        let buckets = self.buckets().unwrap_or((0, 0));
        (0..buckets.1)
            .map_while(move |index| self.field(buckets.0, index))
            .flat_map(move |first| self.chain(first))
            .take(self.most_blocks())
    }

    /// The name as it is spelled or, since SPITBOL may have folded it, in either letter case.
    pub fn symbol(self, name: &[u8]) -> Option<Symbol> {
        let (table, count) = self.buckets()?;
        let exactly = |name: &[u8]| {
            let first = self.field(table, self.hash(name)?.checked_rem(count)?)?;
            let mut chain = self.chain(first).take(self.most_blocks());
            chain.find(|&symbol| self.spelling(symbol) == Some(name))
        };
        exactly(name)
            .or_else(|| exactly(&name.to_ascii_lowercase()))
            .or_else(|| exactly(&name.to_ascii_uppercase()))
    }

    /// The symbol at an address, if one is there.
    pub fn symbol_at(self, at: u64) -> Option<Symbol> {
        let is_static = at < self.word(self.names.state)?;
        let name = self.spelling(Symbol(at)).filter(|_| is_static)?;
        self.symbol(name).filter(|symbol| symbol.0 == at)
    }

    /// The hash table's address and length.
    fn buckets(self) -> Option<(u64, u64)> {
        let (start, end) = (self.word(self.names.hshtb)?, self.word(self.names.hshte)?);
        Some((start, end.checked_sub(start)? / WORD))
    }

    fn chain(self, first: u64) -> impl Iterator<Item = Symbol> + 'a {
        successors(Some(first), move |&at| self.field(at, self.names.vrnxt))
            .take_while(|&at| at != 0)
            .map(Symbol)
    }

    pub fn spelling(self, symbol: Symbol) -> Option<&'a [u8]> {
        match self.field(symbol.0, self.names.vrlen)? {
            0 => self.string(self.field(symbol.0, self.names.vrsvp)?),
            _ => self.string(cell(symbol.0, self.names.vrsof)),
        }
    }

    pub fn name(self, symbol: Symbol) -> String {
        printable(self.spelling(symbol).unwrap_or(b"?"))
    }

    /// Whether it is a built-in constant, such as `arb`.
    pub fn is_protected(self, symbol: Symbol) -> bool {
        self.field(symbol.0, self.names.vrsto) == Some(self.names.b_vre)
    }

    pub fn is_defined(self, symbol: Symbol, role: Role) -> bool {
        match role {
            Role::Label => self.label(symbol) != Some(self.names.stndl),
            Role::Function => self.field(symbol.0, self.names.vrfnc) != Some(self.names.stndf),
        }
    }

    /// The block that a goto leads to.
    pub fn label(self, symbol: Symbol) -> Option<u64> {
        let target = self.field(symbol.0, self.names.vrlbl)?;
        match self.is(target, self.names.b_trt) {
            true => self.field(target, self.names.trlbl),
            false => Some(target),
        }
    }

    /// The block of the function that `define` has given this name.
    pub fn function(self, symbol: Symbol) -> Option<u64> {
        let function = self.field(symbol.0, self.names.vrfnc)?;
        self.is(function, self.names.b_pfc).then_some(function)
    }

    /// The label at which a function's block says that it starts.
    pub fn entry(self, function: u64) -> Option<Symbol> {
        self.field(function, self.names.pfcod).map(Symbol)
    }

    /// The defined label or function that a name is most like, if it is like any.
    pub fn likely_meant(self, name: &[u8], role: Role) -> Option<String> {
        let folded = |name: &[u8]| printable(name).to_lowercase();
        let wanted = folded(name);
        let defined = self.symbols().filter(|&it| self.is_defined(it, role));
        let candidates = defined.filter_map(|it| self.spelling(it));
        let (_, nearest) = candidates
            .chain(self.built_in(role))
            .filter(|candidate| candidate.len().abs_diff(name.len()) <= 2)
            .map(|candidate| (strsim::osa_distance(&wanted, &folded(candidate)), candidate))
            .filter(|&(distance, _)| distance <= (name.len() / 3).min(2))
            .min()?;
        Some(printable(nearest))
    }

    /// The built-in labels or functions. They get variable blocks only when they are mentioned.
    fn built_in(self, role: Role) -> impl Iterator<Item = &'a [u8]> {
        /// A longer one ends the table.
        const LONGEST_NAME: u64 = 9;

        let names = self.names;
        let wanted = match role {
            Role::Label => names.svlbl,
            Role::Function => names.svfnc,
        };
        let next = move |&entry: &u64| {
            // The name is followed by a word for each of these bits.
            let extras = self
                .field(entry, names.svbit)?
                .checked_shr(names.svnbt as u32)?;
            let name = self.field(entry, names.svlen)?.div_ceil(WORD);
            Some(cell(
                entry,
                names.svchs + name + u64::from(extras.count_ones()),
            ))
        };
        let is_entry =
            move |&entry: &u64| matches!(self.field(entry, names.svlen), Some(1..=LONGEST_NAME));
        successors(Some(names.v_eqf), next)
            .take_while(is_entry)
            .filter(move |&entry| self.field(entry, names.svbit).unwrap_or(0) & wanted != 0)
            .filter_map(move |entry| self.string(entry))
    }
}
