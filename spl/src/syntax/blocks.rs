//! Blocks and their statements (sections 1, 6 and 10).

mod direct;

use rustc_hash::{FxHashMap, FxHashSet};
use twinvm_runtime::Source;
use twinvm_stdproc::spl::Dialect;

pub use self::direct::parse_live;
use super::ast::{Block, Expr, ExprKind, LoopClause, Named, Origin, Statement, StatementKind};
use super::lexer::Lexer;
use super::macros::Macros;
use super::parser::Parser;
use super::token::{Kind, Mark, Token};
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

    /// Whether a statement has a name that may be a macro of a block that is not there.
    fn may_hold_unknown_macros(&self, tokens: &[Token]) -> bool {
        let block = &self.block;
        let names_blocks = [Mark::Program, Mark::Common, Mark::Include].map(|it| tokens[0].is(it));
        let is_declared = |name| block.items.iter().any(|item| item.named.name == name);
        block.is_incomplete
            && !names_blocks.contains(&true)
            && !tokens.iter().filter_map(Token::name).all(is_declared)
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

    fn include(&mut self, tokens: &[Token]) -> Result<()> {
        // A block may have the name of a macro, and is then meant itself.
        let mut names = tokens.iter().filter_map(Token::name);
        let tokens = match names.all(|name| self.names.contains_key(&name)) {
            true => tokens.to_vec(),
            false => self.macros.expand(tokens.to_vec(), &[])?,
        };
        let mut parser = Parser::new(&tokens[1..]);
        for Named { name, span } in parser.list(Parser::block_name)? {
            match self
                .names
                .get(&name)
                .and_then(|&id| Some((id, self.blocks.get(id)?)))
            {
                Some((id, block)) if block.is_common => {
                    self.block.includes.push(id);
                    self.block.is_incomplete |= block.is_incomplete;
                    self.macros.scopes.include(id);
                }
                Some(_) => self.report.error(
                    span,
                    format!("{name} is a PROGRAM; only a COMMON block can be included"),
                ),
                None => self.lack(Named { name, span }),
            }
        }
        parser.expect(Mark::Semicolon)
    }

    /// The surviving sources keep their macros in COMMON blocks, often in other files. So in their
    /// dialect little can be said of a block that lacks one.
    fn lack(&mut self, Named { name, span }: Named) {
        self.block.lacks.push(name);
        self.block.is_incomplete = self.is_1974();
        self.report.give_up(span);
        let message = format!("no COMMON block named {name} comes before this block");
        if !self.is_1974() {
            self.report.error(span, message);
        } else if self.missing.insert(name) {
            let advice = "name its file too, or the blocks that include it cannot be checked";
            self.report.error(span, format!("{message}; {advice}"));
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
            parser
                .items(false)
                .map(|items| self.block.items.extend(items))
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

/// What takes the place of an unreadable statement that starts with `first`.
fn stand_in(first: &Token) -> StatementKind {
    let invalid = |span: Span| Expr::new(ExprKind::Invalid, span);
    match first.kind {
        Kind::Mark(Mark::If) => StatementKind::If(invalid(first.span)),
        Kind::Mark(Mark::For | Mark::While) => {
            StatementKind::For(Box::new(LoopClause::While(invalid(first.span))))
        }
        Kind::Mark(Mark::EndIf) => StatementKind::EndIf,
        Kind::Mark(Mark::EndFor) => StatementKind::EndFor,
        Kind::Mark(Mark::End) => StatementKind::End,
        _ => StatementKind::Empty,
    }
}

impl Parser<'_> {
    /// Blocks have names of their own, which may be reserved words.
    fn block_name(&mut self) -> Result<Named> {
        match self.mark() {
            Some(word) if word.is_word() => Ok(Named {
                name: Name::new(word.text()),
                span: self.advance().span,
            }),
            _ => self.name(),
        }
    }

    fn action(&mut self) -> Result<StatementKind> {
        let span = self.peek().span;
        let (kind, opens) = match self.mark() {
            _ if self.sees_heading() => (StatementKind::Heading(self.heading()?), false),
            Some(Mark::Semicolon) => (StatementKind::Empty, false),
            Some(Mark::For | Mark::While) => (
                StatementKind::For(Box::new(self.loop_clause(Self::expression)?)),
                true,
            ),
            Some(Mark::Dot) => {
                while !self.peek().is(Mark::Semicolon) {
                    self.advance();
                }
                (StatementKind::Machine, false)
            }
            Some(Mark::Star) => {
                return span.error("a `*` starts a comment only in the first column");
            }
            _ if self.take(Mark::If) => (StatementKind::If(self.expression()?), true),
            _ if self.take(Mark::ElseIf) => (StatementKind::ElseIf(self.expression()?), true),
            _ if self.take(Mark::Else) => (StatementKind::Else, true),
            _ if self.take(Mark::EndIf) => (StatementKind::EndIf, false),
            _ if self.take(Mark::EndFor) => (StatementKind::EndFor, false),
            _ if self.take(Mark::End) => (StatementKind::End, false),
            _ => (StatementKind::Action(self.expression()?), false),
        };
        if opens {
            self.expect(Mark::Do)?;
        }
        Ok(kind)
    }
}
