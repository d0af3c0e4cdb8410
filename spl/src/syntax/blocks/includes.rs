//! `INCLUDE`, and blocks that are not there (section 1.2).

use super::super::ast::Named;
use super::super::parser::Parser;
use super::super::token::{Mark, Token};
use super::Reader;
use crate::report::Result;

impl Reader<'_, '_> {
    pub(super) fn include(&mut self, tokens: &[Token]) -> Result<()> {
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

    /// Whether a statement has a name that may be a macro of a block that is not there.
    pub(super) fn may_hold_unknown_macros(&self, tokens: &[Token]) -> bool {
        let names_blocks = [Mark::Program, Mark::Common, Mark::Include].map(|it| tokens[0].is(it));
        let is_declared = |name| self.declared.contains(&name);
        self.block.is_incomplete
            && !names_blocks.contains(&true)
            && !tokens.iter().filter_map(Token::name).all(is_declared)
    }
}
