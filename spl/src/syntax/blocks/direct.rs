//! Direct statements, which are read with the macros of a block that has been closed.

use twinvm_runtime::Source;

use super::super::ast::{Block, Named, Statement};
use super::super::lexer::Lexer;
use super::super::parser::Parser;
use super::super::token::{Mark, Token};
use super::{Reader, read};
use crate::name::Name;
use crate::report::{Error, Report, Result};
use crate::scopes::BlockId;

/// Reads a program whose last block is to include every COMMON block, and then each of the direct
/// statements that follow it, given where it starts and whose names it uses.
pub fn parse_live(
    source: &Source,
    directs: &[(usize, Name)],
    report: &mut Report<'_>,
) -> (Vec<Block>, Vec<Vec<Statement>>) {
    let (text, dialect) = (source.text(), report.dialect);
    let end_before = |index: usize| directs.get(index).map_or(text.len(), |&(start, _)| start);
    let mut reader = read(&text[..end_before(0)], report);
    // Such a block has not been judged, and a missing block is reported only once.
    for block in reader.blocks.iter().filter(|block| block.is_incomplete) {
        if let Some(Named { name, span }) = block.name {
            reader.report.error(
                span,
                format!("{name} includes a block that has not been compiled"),
            );
        }
    }
    if let Some((last, others)) = reader.blocks.split_last_mut() {
        reader.macros.scopes.enter(others.len());
        last.includes = Vec::from_iter((0..others.len()).filter(|&id| others[id].is_common));
        (last.includes.iter()).for_each(|&id| reader.macros.scopes.include(id));
    }
    // A direct statement may give any array another descriptor.
    for block in &mut reader.blocks {
        (block.altered).extend(block.items.iter().map(|item| item.named.name));
    }

    let mut all = Vec::new();
    for (index, (start, block)) in directs.iter().enumerate() {
        let block = reader
            .names
            .get(block)
            .copied()
            .filter(|&id| id < reader.blocks.len());
        let mut lexer = Lexer::new(&text[..end_before(index + 1)], dialect).starting_at(*start);
        let mut statements = Vec::new();
        while let Some(tokens) = lexer.statement(reader.report) {
            let statement = reader.direct(&tokens, block);
            statements.extend(reader.report.check(statement));
        }
        all.push(statements);
    }
    (reader.blocks, all)
}

impl Reader<'_, '_> {
    fn direct(&mut self, written: &[Token], block: Option<BlockId>) -> Result<Statement> {
        let start = written[0].span;
        let block = block.filter(|&id| self.blocks[id].headings().next().is_some());
        let missing = || Error::At(start, "its block has not been compiled".to_owned());
        self.macros.scopes.enter(block.ok_or_else(missing)?);
        let tokens = self.macros.expand(written.to_vec(), &[])?;
        let mut parser = Parser::new(&tokens).in_dialect(self.report.dialect);
        let only_in_text = [
            Mark::Program,
            Mark::Common,
            Mark::End,
            Mark::Include,
            Mark::Fixed,
            Mark::Declare,
            Mark::Macro,
        ];
        if only_in_text.iter().any(|&mark| parser.peek().is(mark))
            || parser.sees_heading()
            || parser.ahead(1).is(Mark::Colon)
        {
            return start.error(
                "a direct statement cannot declare or label anything, or start or end a block",
            );
        }
        let kind = parser.action()?;
        parser.expect(Mark::Semicolon)?;
        let (labels, span) = (Vec::new(), parser.since(start));
        Ok(Statement { labels, span, kind })
    }
}
