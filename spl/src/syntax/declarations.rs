//! The grammar of declarations and function headings (sections 2.3, 2.4 and 5).

use std::rc::Rc;

use super::ast::{Attributes, Expr, Heading, Item, Modifier};
use super::parser::Parser;
use super::token::{Kind, Mark, Token};
use crate::report::{Result, needs_hardware};
use crate::types::{Base, Mode, Subscripts};

/// The kinds of entry point that the machine's transfer vectors lead to.
const LOCATIONS: [&str; 7] = [
    "MONITOR",
    "UTILITY",
    "POP",
    "SYSPOP",
    "TRAP'ENTRY",
    "FTRAP'ENTRY",
    "SP'ENTRY",
];

/// The type that a word can name.
fn base_named(token: &Token) -> Option<Base> {
    let Kind::Mark(mark) = token.kind else {
        return None;
    };
    Some(match mark {
        Mark::Integer | Mark::Octal | Mark::Character | Mark::Pointer => Base::Integer,
        Mark::Real => Base::Real,
        Mark::Double => Base::Double,
        Mark::Complex => Base::Complex,
        Mark::Long => Base::Long,
        Mark::LongLong => Base::LongLong,
        Mark::Label => Base::Label,
        Mark::String => Base::String,
        Mark::Unknown => Base::Unknown,
        Mark::Function => Base::Function,
        Mark::Field => Base::Field,
        Mark::Array => Base::Array,
        _ => return None,
    })
}

fn starts_mode(token: &Token) -> bool {
    use Mark::*;
    matches!(
        token.kind,
        Kind::Mark(Scalar | Function | Fixed | Signed | Field | Array | ArrayOne)
    )
}

impl Attributes {
    fn scalar(base: Base, specified: bool) -> Self {
        Attributes {
            base,
            mode: Mode::Scalar,
            specified,
            dimension: None,
            form: None,
            length: None,
        }
    }
}

impl Parser<'_> {
    /// A list of clauses, each of which may change the state that it leaves to the next.
    pub fn items(&mut self) -> Result<Vec<Item>> {
        let mut state = Attributes::scalar(Base::Integer, false);
        self.list(|parser| {
            parser.type_word(&mut state)?;
            parser.mode_word(&mut state)?;
            parser.item(state.clone())
        })
    }

    fn type_word(&mut self, state: &mut Attributes) -> Result<()> {
        let is_mode = starts_mode(self.peek()) && !starts_mode(self.ahead(1));
        if let Some(base) = base_named(self.peek()).filter(|_| !is_mode) {
            self.advance();
            *state = Attributes::scalar(base, true);
            if base == Base::String {
                state.length = self.modifier(Mark::Open, Mark::Close)?;
            }
        }
        Ok(())
    }

    fn mode_word(&mut self, state: &mut Attributes) -> Result<()> {
        if !starts_mode(self.peek()) {
            return Ok(());
        }
        (state.specified, state.dimension, state.form) = (true, None, None);
        if self.take(Mark::Scalar) {
            state.mode = Mode::Scalar;
        } else if self.take(Mark::Function) {
            state.mode = Mode::Function;
        } else if matches!(self.mark(), Some(Mark::Array | Mark::ArrayOne)) {
            let lower = self.advance().is(Mark::ArrayOne).into();
            state.mode = Mode::Array(Subscripts {
                lower,
                ..Subscripts::default()
            });
            state.dimension = self.modifier(Mark::OpenBracket, Mark::CloseBracket)?;
        } else {
            // FIXED only says where a field's descriptor is kept, and here it is kept nowhere.
            self.take(Mark::Fixed);
            state.mode = Mode::Field {
                signed: self.take(Mark::Signed),
            };
            self.expect(Mark::Field)?;
            state.form = self.modifier(Mark::Open, Mark::Close)?;
        }
        Ok(())
    }

    fn item(&mut self, mut attributes: Attributes) -> Result<Item> {
        let named = self.name()?;
        if let Some(dimension) = self.modifier(Mark::OpenBracket, Mark::CloseBracket)? {
            attributes.dimension = Some(dimension);
        }
        if matches!(attributes.mode, Mode::Function | Mode::Field { .. }) {
            attributes.length = None;
        }
        if let Some(modifier) = self.modifier(Mark::Open, Mark::Close)? {
            match attributes.mode {
                Mode::Field { .. } => attributes.form = Some(modifier),
                _ => attributes.length = Some(modifier),
            }
        }
        let equivalence = self.after(Mark::Equal, Self::object)?;
        if equivalence.is_some() {
            self.altered.push(named.name);
        }
        let initial = self.after(Mark::Arrow, Self::expression)?;
        Ok(Item {
            named,
            attributes,
            equivalence,
            initial,
        })
    }

    fn modifier(&mut self, open: Mark, close: Mark) -> Result<Option<Rc<Modifier>>> {
        let start = self.peek().span;
        let optional = |parser: &mut Self| -> Result<Option<Expr>> {
            let absent = [Mark::Comma, Mark::Colon, close]
                .iter()
                .any(|&mark| parser.peek().is(mark));
            (!absent).then(|| parser.expression()).transpose()
        };
        self.after(open, |parser| {
            let first = parser.list(optional)?;
            let second = parser.after(Mark::Colon, optional)?.flatten();
            let third = parser.after(Mark::Comma, Self::expression)?;
            parser.expect(close)?;
            Ok(Rc::new(Modifier {
                span: parser.since(start),
                first,
                second,
                third,
            }))
        })
    }

    pub fn sees_heading(&self) -> bool {
        let is_word = |token: &Token| token.is(Mark::Function) || token.is(Mark::Entry);
        is_word(self.peek()) || base_named(self.peek()).is_some() && is_word(self.ahead(1))
    }

    /// The type may stand before or after `FUNCTION`.
    pub fn heading(&mut self) -> Result<Heading> {
        let typed_first = self.ahead(1).is(Mark::Function) || self.ahead(1).is(Mark::Entry);
        let first = self.advance();
        let result = if typed_first {
            base_named(first)
        } else {
            base_named(self.peek())
        };
        if typed_first || result.is_some() {
            self.advance();
        }
        let named = self.name()?;
        let mut formals = Vec::new();
        if self.take(Mark::Open) && !self.take(Mark::Close) {
            formals = self.items()?;
            self.expect(Mark::Close)?;
        }
        self.altered
            .extend(formals.iter().map(|formal| formal.named.name));
        let mut can_fail = false;
        while self.take(Mark::Comma) {
            if let Some(location) = LOCATIONS.iter().find(|word| self.sees_word(word)) {
                let what = format!("a {location} entry in a transfer vector");
                return self.peek().span.error(needs_hardware(&what));
            }
            self.expect(Mark::Freturn)?;
            can_fail = true;
        }
        Ok(Heading {
            named,
            result: result.unwrap_or(Base::Integer),
            formals,
            can_fail,
        })
    }
}
