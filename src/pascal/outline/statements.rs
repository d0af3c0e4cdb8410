//! A block's statements, of which only `with` declares anything.

use std::ops::Range;

use super::{Meaning, Reader, With};
use crate::pascal::tokens::{Kind, Token, bracketed};
use crate::pascal::types::{Form, TypeId};

impl Reader<'_, '_> {
    /// Reads what follows a `begin`, through its `end`.
    pub(super) fn body(&mut self) -> Option<()> {
        /// Each is measured by reading ahead, which takes linear time only if few are nested.
        const MOST_NESTED: usize = 32;

        let (mut depth, mut open) = (1, Vec::<With>::new());
        while depth > 0 {
            let token = self.next()?;
            depth += token.statement_nesting();
            open.retain(|with| token.at < with.body.end);
            if token.is("with") && open.len() < MOST_NESTED {
                let heading = self.tokens.split(|token| token.is("do")).next()?;
                let (before, statement) = self.tokens.get(heading.len()..)?.split_first()?;
                let body = before.at
                    ..statement[..statement_length(statement)]
                        .last()
                        .unwrap_or(before)
                        .span()
                        .end;
                let mut rest = heading;
                while let Some((with, after)) = self.open_record(rest, body.clone(), &open) {
                    self.outline.blocks[self.block].withs.push(with.clone());
                    open.push(with);
                    rest = after.get(1..).unwrap_or_default();
                }
            }
        }
        Some(())
    }

    /// Reads the variable that `tokens` start with, and gives also what follows it.
    fn open_record<'t, 'a>(
        &self,
        tokens: &'t [Token<'a>],
        body: Range<usize>,
        open: &[With],
    ) -> Option<(With, &'t [Token<'a>])> {
        let types = &self.outline.types;
        let (root, mut rest) = tokens.split_first()?;
        let as_field = open
            .iter()
            .rev()
            .find_map(|with| types.field(with.record, root.spelling()));
        let mut ty = match as_field {
            Some(ty) => ty,
            None => match self.outline.find(self.block, root.spelling())?.meaning {
                Meaning::Variable(ty, _) => ty,
                _ => return None,
            },
        };
        let mut path = Some(vec![root.spelling().to_owned()]);
        loop {
            (ty, rest) = match (rest, &types[ty].form) {
                ([dot, name, rest @ ..], _) if dot.is(".") && name.kind == Kind::Word => {
                    path.iter_mut()
                        .for_each(|path| path.push(name.spelling().to_owned()));
                    (types.field(ty, name.spelling())?, rest)
                }
                ([arrow, rest @ ..], &(Form::Pointer(target) | Form::File(target)))
                    if arrow.is("^") =>
                {
                    path = None;
                    (target?, rest)
                }
                ([bracket, ..], _) if bracket.nesting() > 0 => {
                    let (subscripts, len) = bracketed(rest)?;
                    path = None;
                    let element = |array: TypeId, _| match types[array].form {
                        Form::Array { element, .. } => Some(element),
                        _ => None,
                    };
                    (subscripts.iter().try_fold(ty, element)?, &rest[len..])
                }
                _ => {
                    return Some((
                        With {
                            body,
                            record: ty,
                            path,
                        },
                        rest,
                    ));
                }
            };
        }
    }
}

/// How many tokens the first statement takes.
fn statement_length(tokens: &[Token]) -> usize {
    let (mut depth, mut open_ifs) = (0, 0);
    let ends = |token: &Token| {
        let is_outermost = depth == 0;
        depth += token.statement_nesting() + isize::from(token.is("repeat"))
            - isize::from(token.is("until"));
        if is_outermost {
            open_ifs += isize::from(token.is("if")) - isize::from(token.is("else"));
        }
        depth < 0 || open_ifs < 0 || is_outermost && token.is_any(&[";", "otherwise"])
    };
    tokens.iter().position(ends).unwrap_or(tokens.len())
}
