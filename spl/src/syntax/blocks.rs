//! Blocks and their statements (sections 1, 6 and 10).

mod direct;
mod includes;

use rustc_hash::{FxHashMap, FxHashSet};
use twinvm_runtime::Source;
use twinvm_stdproc::spl::Dialect;

pub use self::direct::parse_live;
use super::ast::{Block, Named, Origin, Statement, StatementKind};
use super::lexer::Lexer;
use super::macros::Macros;
use super::parser::Parser;
use super::statements::stand_in;
use super::token::{Mark, Token};
use crate::name::Name;
use crate::report::{Report, Result, Span};
use crate::scopes::BlockId;

/// The parts of a block, in the order in which they must come.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Part {
    Includes,
    Allocation,
    Declarations,
    Actions,
}

struct Reader<'r, 's> {
    report: &'r mut Report<'s>,
    macros: Macros,
    names: FxHashMap<Name, BlockId>,
    blocks: Vec<Block>,
    /// The block that has not met its `END`, and how far it has got.
    block: Block,
    part: Option<Part>,
    /// The blocks that have been reported as not there.
    missing: FxHashSet<Name>,
    /// The names that the open block has declared, which cannot be macros.
    declared: FxHashSet<Name>,
}

/// Reads as much of the program as makes sense, and reports the rest.
pub fn parse(source: &Source, report: &mut Report<'_>) -> Vec<Block> {
    read(source.text(), report).blocks
}

fn read<'r, 's>(text: &[u8], report: &'r mut Report<'s>) -> Reader<'r, 's> {
    let mut lexer = Lexer::new(text, report.dialect);
    let mut reader = Reader {
        report,
        macros: Macros::new(),
        names: FxHashMap::default(),
        blocks: Vec::new(),
        block: Block::default(),
        part: None,
        missing: FxHashSet::default(),
        declared: FxHashSet::default(),
    };
    while let Some(tokens) = lexer.statement(reader.report) {
        reader.report.is_muted = reader.may_hold_unknown_macros(&tokens);
        lexer.count(reader.statement(&tokens));
        reader.report.is_muted = false;
    }
    if lexer.has_given_up() {
        reader.blocks.clear();
    } else {
        reader.close_unended();
    }
    reader
}

impl Reader<'_, '_> {
    fn is_1974(&self) -> bool {
        self.report.dialect == Dialect::Of1974
    }

    /// Takes a statement, and returns the number of tokens that macros added to it.
    fn statement(&mut self, written: &[Token]) -> usize {
        let expanded = self.macros.expand_statement(written);
        let expanded = self.report.check(expanded);
        let tokens = expanded.as_deref().unwrap_or(written);
        let first = &tokens[0];
        let opens = first.is(Mark::Program) || first.is(Mark::Common);
        if self.part.is_none() && !opens {
            let problem =
                Parser::new(tokens).unexpected::<()>("PROGRAM or COMMON to start a block");
            self.report.check(problem);
            self.open(false);
        }
        if opens {
            self.close_unended();
            self.open(first.is(Mark::Common));
            let named = self.name_block(tokens);
            self.report.check(named);
        } else if first.is(Mark::Macro) {
            self.reach(Part::Declarations, first);
            let defined = self.macros.define(tokens);
            if self.report.check(defined).is_none() {
                self.salvage(tokens);
            }
        } else if first.is(Mark::Include) {
            self.reach(Part::Includes, first);
            let included = self.include(tokens);
            self.report.check(included);
        } else if expanded.is_some() {
            self.expanded_statement(tokens);
        } else {
            self.salvage(tokens);
        }
        tokens.len().saturating_sub(written.len())
    }

    fn open(&mut self, is_common: bool) {
        self.block.is_common = is_common;
        self.declared = FxHashSet::default();
        self.part = Some(Part::Includes);
        self.macros.scopes.open(is_common);
    }

    fn close(&mut self) {
        self.part = None;
        self.blocks.push(std::mem::take(&mut self.block));
    }

    fn close_unended(&mut self) {
        if self.part.is_some() {
            let last = self.block.statements.last().map(|last| last.span);
            match self.block.name {
                Some(Named { name, span }) if !self.is_1974() => {
                    self.report
                        .error(span, format!("the block {name} has no END"));
                }
                _ => self.block.statements.extend(last.map(|span| Statement {
                    labels: Vec::new(),
                    span,
                    kind: StatementKind::End,
                })),
            }
            self.close();
        }
    }

    fn name_block(&mut self, tokens: &[Token]) -> Result<()> {
        let mut parser = Parser::new(&tokens[1..]);
        let named = parser.block_name()?;
        self.block.name = Some(named);
        if self.names.insert(named.name, self.blocks.len()).is_some() {
            return named
                .span
                .error(format!("there are two blocks named {}", named.name));
        }
        parser.expect(Mark::Semicolon)
    }

    fn reach(&mut self, part: Part, first: &Token) {
        if self.part > Some(part) && !self.block.is_incomplete {
            let rule = match part {
                Part::Includes => "INCLUDE must come before everything else in its block",
                Part::Allocation => "FIXED and ORIGIN must come before the block's declarations",
                _ => {
                    "declarations must come before the block's first FUNCTION and its other actions"
                }
            };
            self.report.error(first.span, rule);
        } else {
            self.part = Some(part);
        }
    }

    fn expanded_statement(&mut self, tokens: &[Token]) {
        let mut parser = Parser::new(tokens).in_dialect(self.report.dialect);
        let first = parser.peek();
        let is_origin = parser.sees_word("ORIGIN")
            && self.part < Some(Part::Actions)
            && ![Mark::Arrow, Mark::Colon]
                .iter()
                .any(|&mark| parser.ahead(1).is(mark));
        let result = if parser.take(Mark::Declare) {
            self.reach(Part::Declarations, first);
            parser.items(false).map(|items| {
                self.declared
                    .extend(items.iter().map(|item| item.named.name));
                self.block.items.extend(items);
            })
        } else if parser.sees_system_call() {
            self.reach(Part::Declarations, first);
            parser.system_call().map(|item| self.block.items.push(item))
        } else if first.is(Mark::Fixed) || is_origin {
            self.reach(Part::Allocation, first);
            self.allocation(&mut parser)
        } else {
            return self.action(parser);
        };
        if self
            .report
            .check(result.and_then(|()| parser.expect(Mark::Semicolon)))
            .is_none()
        {
            self.salvage(tokens);
        }
        self.block.altered.extend(parser.altered);
    }

    fn allocation(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        let word = parser.advance();
        if word.is(Mark::Fixed) {
            if self.block.is_common {
                return word
                    .span
                    .error("a COMMON block is always permanent, and cannot be FIXED");
            }
            self.block.is_fixed = true;
            if parser.take(Mark::Comma) {
                if !parser.sees_word("ORIGIN") {
                    return parser.unexpected("ORIGIN");
                }
                parser.advance();
                self.block.origin = Some(Origin::At(parser.expression()?));
            }
            return Ok(());
        }
        let origin = (!parser.peek().is(Mark::Semicolon))
            .then(|| parser.expression())
            .transpose()?;
        if self.block.is_common {
            self.block.origin = Some(origin.map_or(Origin::AfterPrevious, Origin::At));
        } else {
            self.block.code_origin = origin;
        }
        Ok(())
    }

    fn action(&mut self, mut parser: Parser<'_>) {
        let mut labels = Vec::new();
        while parser.ahead(1).is(Mark::Colon)
            && let Ok(label) = parser.name()
        {
            labels.push(label);
            parser.advance();
        }
        let tokens = parser.rest();
        let start = tokens[0].span;
        if !parser.sees_heading() {
            let addresses = tokens.windows(2).filter(|pair| pair[0].is(Mark::At));
            (self.block.addressed).extend(addresses.filter_map(|pair| pair[1].name()));
            let calls = tokens.windows(2).filter(|pair| pair[1].is(Mark::Open));
            (self.block.called).extend(calls.filter_map(|pair| pair[0].name()));
        }
        let parsed = parser
            .action()
            .and_then(|kind| parser.expect(Mark::Semicolon).map(|()| kind));
        let span = parser.since(start);
        self.block.altered.extend(parser.altered);
        let kind = self.report.check(parsed).unwrap_or_else(|| {
            self.report.give_up(extent(tokens));
            if Parser::new(tokens).sees_heading() || self.report.is_muted {
                self.spoil(tokens);
            }
            stand_in(&tokens[0])
        });
        self.add(Statement { labels, span, kind });
    }

    fn add(&mut self, statement: Statement) {
        let ends = matches!(statement.kind, StatementKind::End);
        if !self.block.is_common {
            if !matches!(statement.kind, StatementKind::Empty) {
                self.part = Some(Part::Actions);
            }
            self.block.statements.push(statement);
        } else if !ends && !matches!(statement.kind, StatementKind::Empty)
            || !statement.labels.is_empty()
        {
            self.report
                .error(statement.span, "a COMMON block holds only declarations");
        }
        if ends {
            self.close();
        }
    }

    /// Keeps a statement that could not be read from causing more errors.
    fn salvage(&mut self, tokens: &[Token]) {
        self.report.give_up(extent(tokens));
        let first = &tokens[0];
        if first.is(Mark::Declare) || Parser::new(tokens).sees_heading() {
            self.spoil(tokens);
        } else if first.is(Mark::Macro) {
            self.spoil(&tokens[..2]);
        } else {
            self.add(Statement {
                labels: Vec::new(),
                span: first.span,
                kind: stand_in(first),
            });
        }
    }

    fn spoil(&mut self, tokens: &[Token]) {
        self.block
            .spoiled
            .extend(tokens.iter().filter_map(Token::name));
    }
}

fn extent(tokens: &[Token]) -> Span {
    tokens
        .iter()
        .fold(tokens[0].span, |all, token| all.to(token.span))
}
