//! What a file's P-Code tells of its DBGINFO.

use std::collections::HashMap;

use twinvm_pcode::{ProcId, Program, Var};
use twinvm_runtime::{CodePos, Listing};

use super::dbginfo::{Block, Class, Shape, Variable};
use crate::pascal::outline::Passing;

/// The blocks of a DBGINFO, paired with the procedures of a program.
pub(super) struct Code<'a> {
    pub(super) program: &'a Program,
    /// As those procedures name it.
    pub(super) file: &'a str,
    pub(super) blocks: Vec<Block>,
    /// For each block.
    pub(super) procedures: Vec<Option<ProcId>>,
}

impl<'a> Code<'a> {
    /// `None` if the file has other procedures.
    pub(super) fn new(program: &'a Program, file: &'a str, blocks: Vec<Block>) -> Option<Self> {
        let ids = (0..).map(ProcId).zip(program.procedures());
        let own: Vec<_> = ids
            .filter(|(_, procedure)| procedure.file == file)
            .collect();
        let find = |block: &Block| {
            let Some(body) = block.body else {
                return block.parent.is_none().then_some(None);
            };
            let &(id, found) = own.get(body.position)?;
            (found.name == block.name && found.level == block.level).then_some(Some(id))
        };
        let procedures = blocks.iter().map(find).collect::<Option<_>>()?;
        Some(Code {
            program,
            file,
            blocks,
            procedures,
        })
    }

    /// Whether DBGINFO fits the code, as one that was found in a file may not: the frames have its
    /// sizes, and where the code names a block's own variable, that is at least once in its place.
    pub(super) fn is_current(&self) -> bool {
        let fits = |(block, id): (&Block, &Option<ProcId>)| {
            let Some((body, id)) = block.body.zip(*id) else {
                return true;
            };
            let procedure = self.program.procedure(id);
            let mut mentions: HashMap<_, Vec<_>> = HashMap::new();
            for (at, var) in self.program.mentions(procedure) {
                if let Some(name) = self
                    .program
                    .name_at(at)
                    .filter(|_| var.level == block.level)
                {
                    mentions.entry(name).or_default().push(var.offset as u32);
                }
            }
            let in_frame = block
                .variables
                .iter()
                .filter(|variable| variable.class != Class::Static);
            let ends = in_frame.clone().skip(1).map(|next| next.offset);
            let is_in_place = |(variable, end): (&Variable, u32)| {
                let is_within = |offset: &u32| (variable.offset..end).contains(offset);
                mentions
                    .get(&variable.name)
                    .is_none_or(|offsets| offsets.iter().any(is_within))
            };
            procedure.frame_size == body.frame_size
                && in_frame.zip(ends.chain([body.frame_size])).all(is_in_place)
        };
        self.blocks.iter().zip(&self.procedures).all(fits)
    }

    /// Whether a parameter is passed by value or as `const`, going by the code of its block and of
    /// those within: that reaches a `const` parameter only by loading its address.
    pub(super) fn passing(&self, block: usize, parameter: &Variable) -> Option<Passing> {
        if parameter.shape == Shape::String(0) {
            return Some(Passing::Const);
        }
        let (program, level) = (self.program, self.blocks[block].level);
        let inner = self.blocks[block + 1..]
            .iter()
            .take_while(|inner| inner.level > level);
        let procedures = self.procedures[block..=block + inner.count()]
            .iter()
            .flatten();
        let mentions = procedures.flat_map(|&id| program.mentions(program.procedure(id)));

        let starts = |at: CodePos, text| {
            at.0 < program.instruction_count() && program.instruction(at).starts_with(text)
        };
        let is_pointer = matches!(parameter.shape, Shape::Pointer(_));
        let is_indirect = |at| starts(at, "LOD A") && (!is_pointer || starts(at.next(), "IND A,0"));
        let var = Var {
            level,
            offset: parameter.offset as i32,
        };
        let uses = mentions
            .filter(|&(_, own)| own == var)
            .map(|(at, _)| is_indirect(at));
        match uses.reduce(|all, next| all && next)? {
            false => Some(Passing::Value),
            // That load may as well be of its first field.
            true if !is_pointer && parameter.shape.may_start_with_pointer() => None,
            true => Some(Passing::Const),
        }
    }

    /// A function's type, as far as the letter in its `ENT` gives it.
    pub(super) fn result(&self, id: ProcId) -> Option<Shape> {
        let entry = self.program.position(self.program.procedure(id).code.start);
        Some(
            match self
                .program
                .instruction(entry)
                .split_whitespace()
                .nth(1)?
                .bytes()
                .next()?
            {
                b'I' => Shape::Integer(4),
                b'H' => Shape::Integer(2),
                b'C' => Shape::Char,
                b'B' => Shape::Boolean,
                b'R' => Shape::Real,
                b'A' => Shape::Pointer(0),
                b'V' => Shape::String(0),
                _ => return None,
            },
        )
    }
}
