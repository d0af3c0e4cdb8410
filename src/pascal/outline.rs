//! What a Pascal source declares.
//!
//! The compiler alone judges a program. Reading stops at the first thing that is not understood,
//! and keeps what came before.

mod blocks;
mod denoters;
mod statements;

use std::collections::HashMap;
use std::ops::Range;

use super::tokens::{self, Kind, Token, key};
use super::types::{Base, Ordinal, Type, TypeId, Types};

pub(super) struct Outline {
    pub(super) types: Types,
    /// In the order in which they start, after one for what the language declares.
    pub(super) blocks: Vec<Block>,
}

/// The main program or module, a procedure or a function.
#[derive(Clone, Default)]
pub(super) struct Block {
    pub(super) name: String,
    pub(super) parent: Option<usize>,
    /// The offsets of its text.
    pub(super) span: Range<usize>,
    /// By [`key`].
    pub(super) declarations: HashMap<String, Declaration>,
    /// The type of a function.
    pub(super) result: Option<TypeId>,
    /// In the order of the text.
    pub(super) withs: Vec<With>,
}

/// One record of a `with` statement.
#[derive(Clone)]
pub(super) struct With {
    /// The offsets of the `do` and of the statement after it.
    pub(super) body: Range<usize>,
    pub(super) record: TypeId,
    /// A variable and its fields, unless there is also a pointer or a subscript.
    pub(super) path: Option<Vec<String>>,
}

#[derive(Clone)]
pub(super) struct Declaration {
    pub(super) name: String,
    /// The offset of the name.
    pub(super) at: usize,
    pub(super) meaning: Meaning,
}

#[derive(Clone)]
pub(super) enum Meaning {
    /// An array, a record or a set has no value here.
    Constant(Option<Constant>),
    Type(TypeId),
    Variable(TypeId, Passing),
    Procedure,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Constant {
    Ordinal(TypeId, i32),
    Real(f64),
    Text(Vec<u8>),
}

/// How a parameter is passed. Any other variable is like a value parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Passing {
    Value,
    Var,
    Const,
}

impl Outline {
    /// The block of the main program or module.
    pub(super) const MAIN: usize = 1;

    pub(super) fn read(tokens: &[Token]) -> Self {
        let options = tokens.iter().flat_map(|token| {
            token
                .options(b'P')
                .map(|(_, setting)| (token.at, setting != b'-'))
        });
        let mut reader = Reader {
            tokens: &tokens::significant(tokens),
            packing_options: options.collect(),
            outline: Outline::predeclared(),
            block: 0,
            depth: 0,
            forward_pointers: HashMap::new(),
        };
        reader.program();
        reader.outline
    }

    fn predeclared() -> Self {
        let mut types = Types::new();
        let alfa = types.array(
            Ordinal {
                base: Base::Integer,
                low: 1,
                high: 10,
            },
            Types::CHAR,
        );
        let ordinal = |ty, value| Meaning::Constant(Some(Constant::Ordinal(ty, value)));
        let meanings = [
            ("integer", Meaning::Type(Types::INTEGER)),
            ("char", Meaning::Type(Types::CHAR)),
            ("boolean", Meaning::Type(Types::BOOLEAN)),
            ("real", Meaning::Type(Types::REAL)),
            ("decimal", Meaning::Type(Types::REAL)),
            ("string", Meaning::Type(Types::STRING)),
            ("varchar", Meaning::Type(Types::STRING)),
            ("anyptr", Meaning::Type(Types::POINTER)),
            ("voidptr", Meaning::Type(Types::POINTER)),
            ("alfa", Meaning::Type(alfa)),
            ("text", Meaning::Type(types.file(Some(Types::CHAR)))),
            ("anyfile", Meaning::Type(types.file(None))),
            ("false", ordinal(Types::BOOLEAN, 0)),
            ("true", ordinal(Types::BOOLEAN, 1)),
            ("maxint", ordinal(Types::INTEGER, i32::MAX)),
        ];
        let declaration = |(name, meaning): (&str, _)| {
            (
                key(name),
                Declaration {
                    name: name.to_owned(),
                    at: 0,
                    meaning,
                },
            )
        };
        let language = Block {
            span: 0..usize::MAX,
            declarations: meanings.map(declaration).into(),
            ..Block::default()
        };
        Outline {
            types,
            blocks: vec![language],
        }
    }

    /// A block and those around it, innermost first.
    pub(super) fn enclosing(&self, block: usize) -> impl Iterator<Item = &Block> {
        std::iter::successors(self.blocks.get(block), |inner| {
            Some(&self.blocks[inner.parent?])
        })
    }

    /// What a name means in a block.
    pub(super) fn find(&self, block: usize, name: &str) -> Option<&Declaration> {
        let key = key(name);
        self.enclosing(block)
            .find_map(|block| block.declarations.get(&key))
    }

    /// The innermost block that holds an offset.
    pub(super) fn block_at(&self, offset: usize) -> usize {
        let latest = self
            .blocks
            .partition_point(|block| block.span.start <= offset)
            - 1;
        let mut outwards = std::iter::successors(Some(latest), |&inner| self.blocks[inner].parent);
        outwards
            .find(|&block| self.blocks[block].span.contains(&offset))
            .unwrap_or(0)
    }

    /// The value of some tokens, if they are just an integer constant with or without a sign.
    pub(super) fn integer(&self, tokens: &[Token]) -> Option<i32> {
        match self.constant(self.block_at(tokens.first()?.at), tokens)? {
            (Constant::Ordinal(Types::INTEGER, value), len) if len == tokens.len() => Some(value),
            _ => None,
        }
    }

    /// The constant that `tokens` start with, and how many it takes.
    fn constant(&self, block: usize, tokens: &[Token]) -> Option<(Constant, usize)> {
        let signs = usize::from(tokens.first()?.is_any(&["+", "-"]));
        let first = tokens.get(signs)?;
        let constant = match first.kind {
            Kind::Integer => Constant::Ordinal(Types::INTEGER, first.integer()?),
            Kind::Real => Constant::Real(first.real()?),
            Kind::Word => match &self.find(block, first.spelling())?.meaning {
                Meaning::Constant(value) => value.clone()?,
                _ => return None,
            },
            Kind::String if signs == 0 => {
                let parts: Vec<_> = tokens.iter().map_while(Token::characters).collect();
                let constant = match parts.concat()[..] {
                    [only] => Constant::Ordinal(Types::CHAR, only.into()),
                    ref text => Constant::Text(text.to_vec()),
                };
                return Some((constant, parts.len()));
            }
            _ => return None,
        };
        let signed = match (tokens[0].is("-"), constant) {
            (true, Constant::Ordinal(ty, value)) => Constant::Ordinal(ty, value.wrapping_neg()),
            (true, Constant::Real(value)) => Constant::Real(-value),
            (_, constant) => constant,
        };
        Some((signed, signs + 1))
    }
}

/// Each of its methods gives `None` if the text is not what it reads.
struct Reader<'t, 'a> {
    /// Those that are left.
    tokens: &'t [Token<'a>],
    /// Where `$P` turns short ordinals on or off.
    packing_options: Vec<(usize, bool)>,
    outline: Outline,
    block: usize,
    depth: usize,
    /// Pointer types whose targets are yet to be declared, by the [`key`]s of those.
    forward_pointers: HashMap<String, Vec<TypeId>>,
}

impl<'a> Reader<'_, 'a> {
    fn next(&mut self) -> Option<Token<'a>> {
        self.tokens.split_off_first().copied()
    }

    fn sees(&self, wanted: &[&str]) -> bool {
        self.tokens
            .first()
            .is_some_and(|token| token.is_any(wanted))
    }

    fn accept(&mut self, wanted: &str) -> bool {
        self.sees(&[wanted]) && self.next().is_some()
    }

    fn expect(&mut self, wanted: &str) -> Option<()> {
        self.accept(wanted).then_some(())
    }

    fn name(&mut self) -> Option<Token<'a>> {
        self.next().filter(|token| token.kind == Kind::Word)
    }

    /// One or more items with commas between them.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.accept(",") {
            items.push(item(self)?);
        }
        Some(items)
    }

    /// Passes over everything before the first of some tokens that is not in brackets.
    fn skip_to(&mut self, ends: &[&str]) -> Option<()> {
        let mut depth = 0;
        while depth > 0 || !self.sees(ends) {
            depth += self.next()?.nesting();
        }
        Some(())
    }

    /// Reads something that may hold more of its kind, within the host's stack.
    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        const DEEPEST: usize = 64;
        self.depth = Some(self.depth + 1).filter(|&depth| depth <= DEEPEST)?;
        let result = read(self);
        self.depth -= 1;
        result
    }

    fn constant(&mut self) -> Option<Constant> {
        let (constant, len) = self.outline.constant(self.block, self.tokens)?;
        self.tokens = &self.tokens[len..];
        Some(constant)
    }

    fn declare(&mut self, name: Token, meaning: Meaning) {
        let (at, name) = (name.at, name.spelling().to_owned());
        let declarations = &mut self.outline.blocks[self.block].declarations;
        declarations.insert(key(&name), Declaration { name, at, meaning });
    }

    fn add(&mut self, ty: Type) -> TypeId {
        self.outline.types.add(ty)
    }
}
