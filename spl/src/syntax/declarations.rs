//! The grammar of declarations and function headings (sections 2.3, 2.4 and 5).

use std::rc::Rc;

use super::ast::{Attributes, Expr, Heading, Item, Modifier, Provider};
use super::parser::Parser;
use super::token::{Kind, Mark, Token};
use crate::name::Name;
use crate::report::Result;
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
pub fn base_named(token: &Token) -> Option<Base> {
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
            provider: None,
            dimension: None,
            form: None,
            length: None,
        }
    }
}

impl Parser<'_> {
    /// A list of clauses, each of which may change the state that it leaves to the next.
    pub fn items(&mut self, are_formals: bool) -> Result<Vec<Item>> {
        let mut state = Attributes::scalar(Base::Integer, false);
        self.list(|parser| {
            let before = parser.rest().len();
            parser.idle_words();
            parser.type_word(&mut state)?;
            parser.idle_words();
            parser.mode_word(&mut state)?;
            let is_adorned = parser.rest().len() < before;
            let is_reference = are_formals && parser.is_1974 && parser.take(Mark::At);
            Ok(Item {
                is_adorned,
                is_reference,
                ..parser.item(state.clone())?
            })
        })
    }

    /// Whether one of the words that were added by 1974 stands `count` places ahead. They are not
    /// reserved, and count only before another word.
    fn has_keyword(&self, count: usize, word: &str) -> bool {
        let is_word = |token: &Token| match token.kind {
            Kind::Mark(mark) => mark.is_word(),
            _ => token.name().is_some(),
        };
        self.is_1974
            && self.ahead(count).name() == Some(Name::new(word))
            && is_word(self.ahead(count + 1))
    }

    /// Words that could stand anywhere among the attributes by 1974, and that change nothing here.
    fn idle_words(&mut self) {
        while self.keyword("PARAMETER") || self.is_1974 && self.take(Mark::Fixed) {}
    }

    fn keyword(&mut self, word: &str) -> bool {
        let found = self.has_keyword(0, word);
        if found {
            self.advance();
        }
        found
    }

    pub fn sees_system_call(&self) -> bool {
        let at = base_named(self.peek()).is_some().into();
        let mut words = ["MONITOR", "UTILITY", "POP"].into_iter();
        words.any(|word| self.has_keyword(at, word)) && self.ahead(at + 1).name().is_some()
    }

    /// `[type] MONITOR name ← number`, and its like. The number is of use only to the hardware.
    pub fn system_call(&mut self) -> Result<Item> {
        let base = base_named(self.advance());
        if base.is_some() {
            self.advance();
        }
        let attributes = Attributes {
            mode: Mode::Function,
            provider: Some(Provider::System),
            ..Attributes::scalar(base.unwrap_or(Base::Integer), true)
        };
        Ok(Item {
            initial: None,
            ..self.item(attributes)?
        })
    }

    fn type_word(&mut self, state: &mut Attributes) -> Result<()> {
        let is_mode = starts_mode(self.peek())
            && !starts_mode(self.ahead(1))
            && !self.has_keyword(1, "EXTERNAL");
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
        let is_external = self.keyword("EXTERNAL");
        if !is_external && !starts_mode(self.peek()) {
            return Ok(());
        }
        (state.specified, state.dimension, state.form) = (true, None, None);
        state.provider = is_external.then_some(Provider::Program);
        if is_external {
            state.mode = Mode::Function;
        } else if self.take(Mark::Scalar) {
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
        if self.is_1974 && initial.is_some() && matches!(attributes.mode, Mode::Array(_)) {
            attributes.length = None;
        }
        Ok(Item {
            named,
            attributes,
            equivalence,
            initial,
            is_adorned: false,
            is_reference: false,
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
            formals = self.items(true)?;
            self.expect(Mark::Close)?;
        }
        self.altered
            .extend(formals.iter().map(|formal| formal.named.name));
        let (mut can_fail, mut location) = (false, None);
        while self.take(Mark::Comma) {
            if LOCATIONS.iter().any(|word| self.sees_word(word)) {
                location = Some(self.name()?);
                self.after(Mark::Arrow, Self::expression)?;
            } else {
                self.expect(Mark::Freturn)?;
                can_fail = true;
            }
        }
        Ok(Heading {
            named,
            result: result.unwrap_or(Base::Integer),
            formals,
            can_fail,
            location,
        })
    }
}
