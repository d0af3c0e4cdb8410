//! The user's data.

use std::iter::successors;

use twinvm_runtime::printable;

use super::image::{Image, cell};
use super::symbols::Symbol;
use crate::blocks::WORD;

/// What a block holds.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Datum<'a> {
    Integer(i64),
    Real(f64),
    String(&'a [u8]),
    Array(Array),
    Table,
    /// An object of a type that `data` made, with the block that describes the type.
    Record(u64),
    /// What the unary dot gives, with the cell that it names unless that is a keyword or an expression.
    Name(Option<u64>),
    Pattern,
    /// An unevaluated expression, with its variable if it is nothing more.
    Expression(Option<Symbol>),
    Code,
    External,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Array {
    /// Each dimension's least subscript and length.
    pub dimensions: Vec<(i64, u64)>,
    /// The cell of the first element. The last subscript varies fastest.
    pub first: u64,
    pub count: u64,
}

impl Array {
    /// The cell of an element, if the subscripts are within bounds.
    pub fn element(&self, subscripts: &[i64]) -> Option<u64> {
        let mut index = 0;
        for (&(least, length), subscript) in self.dimensions.iter().zip(subscripts) {
            let offset = u64::try_from(subscript.checked_sub(least)?).ok();
            index = index * length + offset.filter(|&offset| offset < length)?;
        }
        Some(cell(self.first, index))
    }

    /// The subscripts of the element with this index, which is less than `count`.
    pub fn subscripts(&self, mut index: u64) -> Vec<i64> {
        let mut subscripts = vec![0; self.dimensions.len()];
        for (subscript, &(least, length)) in subscripts.iter_mut().zip(&self.dimensions).rev() {
            *subscript = least.wrapping_add_unsigned(index % length);
            index /= length;
        }
        subscripts
    }

    /// As the argument of `array`.
    pub fn prototype(&self) -> String {
        let bounds = self.dimensions.iter().map(|&(least, length)| match least {
            1 => length.to_string(),
            _ => format!(
                "{least}:{}",
                least.wrapping_add_unsigned(length.wrapping_sub(1))
            ),
        });
        bounds.collect::<Vec<_>>().join(",")
    }
}

/// A value that need not be in memory yet: a table's key, or what is to be assigned.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Operand {
    Integer(i64),
    Real(f64),
    String(Vec<u8>),
    Block(u64),
}

impl<'a> Image<'a> {
    pub fn datum(self, block: u64) -> Option<Datum<'a>> {
        let names = self.names;
        let field = |index| self.field(block, index);
        Some(match self.word(block)? {
            it if it == names.b_icl => Datum::Integer(field(1)?.cast_signed()),
            it if it == names.b_rcl => Datum::Real(f64::from_bits(field(1)?)),
            it if it == names.b_scl => Datum::String(self.string(block)?),
            it if it == names.b_art => Datum::Array(self.array(block)?),
            it if it == names.b_vct => {
                let count = self.words_after(block, names.vclen, names.vcvls)?;
                Datum::Array(Array {
                    dimensions: vec![(1, count)],
                    first: cell(block, names.vcvls),
                    count,
                })
            }
            it if it == names.b_tbt => Datum::Table,
            it if it == names.b_pdt => Datum::Record(field(names.pddfp)?),
            it if it == names.b_nml => {
                let base = field(names.nmbas)?;
                let is_cell = !self.is(base, names.b_kvt) && !self.is(base, names.b_evt);
                Datum::Name(is_cell.then_some(base.wrapping_add(field(names.nmofs)?)))
            }
            it if it == names.b_sel => Datum::Expression(field(names.sevar).map(Symbol)),
            it if it == names.b_exl => Datum::Expression(None),
            it if it == names.b_cds || it == names.b_cdc => Datum::Code,
            it if (names.p_aaa..=names.p_yyy).contains(&it) => Datum::Pattern,
            _ => Datum::External,
        })
    }

    /// How many words a block has from its field `first` on, if its field `length` is credible.
    fn words_after(self, block: u64, length: u64, first: u64) -> Option<u64> {
        let bytes = self.field(block, length)?;
        self.word(block.checked_add(bytes)?.checked_sub(WORD)?)?;
        (bytes / WORD).checked_sub(first)
    }

    fn array(self, block: u64) -> Option<Array> {
        let names = self.names;
        // The elements follow the bounds and the prototype.
        let first = self.field(block, names.arofs)? / WORD + 1;
        let count = self.words_after(block, names.arlen, first)?;
        let dimension = |index| {
            let bounds = cell(block, index * names.ardms);
            let least = self.field(bounds, names.arlbd)?.cast_signed();
            Some((least, self.field(bounds, names.ardim)?))
        };
        let rank = self
            .field(block, names.arndm)
            .filter(|&rank| rank < first)?;
        let dimensions: Vec<_> = (0..rank).map(dimension).collect::<Option<_>>()?;
        let mut lengths = dimensions.iter().map(|&(_, length)| length);
        (count > 0 && lengths.try_fold(1, u64::checked_mul)? == count).then_some(Array {
            dimensions,
            first: cell(block, first),
            count,
        })
    }

    /// What `datatype` gives.
    pub fn type_name(self, datum: &Datum) -> String {
        let names = self.names;
        let name = match *datum {
            Datum::Integer(_) => Some(names.scint),
            Datum::Real(_) => Some(names.screa),
            Datum::String(_) => Some(names.scstr),
            Datum::Array(_) => Some(names.scarr),
            Datum::Table => Some(names.sctab),
            Datum::Record(definition) => self.field(definition, names.dfnam),
            Datum::Name(_) => Some(names.scnam),
            Datum::Pattern => Some(names.scpat),
            Datum::Expression(_) => Some(names.scexp),
            Datum::Code => Some(names.sccod),
            Datum::External => Some(names.scext),
        };
        printable(name.and_then(|name| self.string(name)).unwrap_or(b"?"))
    }

    /// The name and the cell of each field of a record.
    pub fn fields(self, record: u64, definition: u64) -> impl Iterator<Item = (Symbol, u64)> + 'a {
        let names = self.names;
        (0..self.field(definition, names.fargs).unwrap_or(0)).map_while(move |index| {
            let name = self.symbol_at(self.field(definition, names.dffld + index)?)?;
            Some((name, cell(record, names.pdfld + index)))
        })
    }

    /// The entry blocks of a table, bucket by bucket.
    pub fn entries(self, table: u64) -> impl Iterator<Item = u64> + 'a {
        (0..self.bucket_count(table).unwrap_or(0))
            .flat_map(move |index| self.entries_from(cell(table, self.names.tbbuk + index)))
            .take(self.most_blocks())
    }

    fn bucket_count(self, table: u64) -> Option<u64> {
        self.words_after(table, self.names.tblen, self.names.tbbuk)
    }

    /// The chain from a bucket. It ends by leading back to the table.
    fn entries_from(self, bucket: u64) -> impl Iterator<Item = u64> + 'a {
        successors(self.word(bucket), move |&at| {
            self.field(at, self.names.tenxt)
        })
        .take_while(move |&entry| self.is(entry, self.names.b_tet))
        .take(self.most_blocks())
    }

    /// The entry for a key or, if there is none, the cell that would lead to it.
    pub fn find_entry(self, table: u64, key: &Operand) -> Option<Result<u64, u64>> {
        let index = self.key_hash(key)?.checked_rem(self.bucket_count(table)?)?;
        let mut link = cell(table, self.names.tbbuk + index);
        for entry in self.entries_from(link) {
            if self.is_key(self.field(entry, self.names.tesub)?, key) {
                return Some(Ok(entry));
            }
            link = cell(entry, self.names.tenxt);
        }
        Some(Err(link))
    }

    /// As `tfind` works it out. The least integer has none: it sends SPITBOL outside the table.
    fn key_hash(self, key: &Operand) -> Option<u64> {
        let magnitude = |word: i64| word.checked_abs().map(i64::cast_unsigned);
        match *key {
            Operand::Integer(integer) => magnitude(integer),
            Operand::Real(real) => magnitude(real.to_bits().cast_signed()),
            Operand::String(ref text) => self.hash(text),
            Operand::Block(block) => match self.datum(block)? {
                Datum::Pattern => self.word(block),
                Datum::Name(_) => self.field(block, self.names.nmofs),
                _ => self.field(block, 1),
            },
        }
    }

    fn is_key(self, block: u64, key: &Operand) -> bool {
        match (self.datum(block), key) {
            (Some(Datum::Integer(it)), Operand::Integer(key)) => it == *key,
            (Some(Datum::Real(it)), Operand::Real(key)) => it == *key,
            (Some(Datum::String(it)), Operand::String(key)) => it == key,
            (
                Some(it @ (Datum::Name(Some(_)) | Datum::Expression(Some(_)))),
                &Operand::Block(key),
            ) => self.datum(key) == Some(it),
            _ => *key == Operand::Block(block),
        }
    }
}
