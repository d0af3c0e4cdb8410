//! The variables of one file, from its DBGINFO, its code and, if that is at hand, its source.

use std::collections::HashMap;
use std::rc::Rc;

use twinvm_pcode::{ProcId, layout};
use twinvm_runtime::{Addr, Source};

use super::code::Code;
use super::dbginfo::{self, Class};
use super::shapes::Shapes;
use super::with::{OpenRecord, open_records};
use crate::pascal::outline::{self, Declaration, Meaning, Outline, Passing};
use crate::pascal::tokens::{self, is_same_name};
use crate::pascal::types::{Form, TypeId, Types, aligned};

pub(super) struct Unit {
    pub(super) types: Rc<Types>,
    /// The outermost comes first.
    pub(super) blocks: Vec<Block>,
}

pub(super) struct Block {
    pub(super) parent: Option<usize>,
    pub(super) level: u8,
    pub(super) procedure: Option<ProcId>,
    pub(super) variables: Vec<Symbol>,
    /// What else the source declares here, by [`key`](tokens::key).
    pub(super) others: HashMap<String, Declaration>,
    pub(super) records: Vec<OpenRecord>,
}

pub(super) struct Symbol {
    pub(super) name: String,
    pub(super) ty: TypeId,
    pub(super) place: Place,
    pub(super) is_parameter: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Static(Addr),
    /// At an offset in the frame, which holds only its address unless it is passed by value.
    Frame(u32, Passing),
    Unknown,
}

impl Unit {
    pub(super) fn new(code: &Code, source: &Source) -> Self {
        let source = source.without_sequence_numbers();
        let Outline { mut types, blocks } = Outline::read(&tokens::scan(source.text()));
        let mut written = blocks.into_iter();
        let language = written.next().unwrap_or_default();

        let block = |(index, given): (usize, &dbginfo::Block)| {
            let is_meant =
                |block: &outline::Block| index == 0 || is_same_name(&block.name, &given.name);
            let written = written.next().filter(is_meant).unwrap_or_default();
            let (mut others, procedure) = (written.declarations, code.procedures[index]);
            let mut shapes = Shapes::new(&mut types, &given.targets);
            let symbol = |variable: &dbginfo::Variable| {
                symbol(
                    code,
                    index,
                    variable,
                    others.remove(&variable.name),
                    &mut shapes,
                )
            };
            let mut variables: Vec<_> = given.variables.iter().map(symbol).collect();
            forget_misfits(&mut variables, shapes.types);

            if let Some(shape) = procedure.and_then(|id| code.result(id)) {
                let plain = shapes.plain(&shape);
                let declared = written
                    .result
                    .filter(|&ty| types[ty].size == types[plain].size);
                variables.push(Symbol {
                    name: declared.map_or(given.name.to_lowercase(), |_| written.name),
                    ty: declared.unwrap_or(plain),
                    place: Place::Frame(layout::frame::RESULT as u32, Passing::Value),
                    is_parameter: false,
                });
            }
            let records =
                procedure.map(|id| open_records(&written.withs, &source, &types, code.program, id));
            Block {
                parent: given.parent,
                level: given.level,
                procedure,
                variables,
                others,
                records: records.unwrap_or_default(),
            }
        };
        let mut blocks: Vec<_> = code.blocks.iter().enumerate().map(block).collect();
        // What the language declares counts as the outermost block's, unless that hides it.
        for (key, declaration) in language.declarations {
            blocks[0].others.entry(key).or_insert(declaration);
        }
        Unit {
            types: Rc::new(types),
            blocks,
        }
    }
}

fn symbol(
    code: &Code,
    block: usize,
    given: &dbginfo::Variable,
    declared: Option<Declaration>,
    shapes: &mut Shapes,
) -> Symbol {
    let (ty, passing) = match declared.as_ref().map(|declared| &declared.meaning) {
        Some(&Meaning::Variable(ty, passing)) if shapes.agree(ty, &given.shape) => {
            (ty, Some(passing))
        }
        _ => (shapes.plain(&given.shape), None),
    };
    let in_frame = |passing| Place::Frame(given.offset, passing);
    let place = match (given.class, passing) {
        (Class::Local, _) => Some(in_frame(Passing::Value)),
        (Class::VarParameter, _) => Some(in_frame(Passing::Var)),
        (Class::Parameter, Some(passing @ (Passing::Value | Passing::Const))) => {
            Some(in_frame(passing))
        }
        (Class::Parameter, _) => code.passing(block, given).map(in_frame),
        (Class::Static, _) => {
            let section = code.program.statics(code.file, code.blocks[block].number);
            section.map(|start| Place::Static(start + given.offset))
        }
    };
    Symbol {
        name: declared.map_or(given.name.to_lowercase(), |declared| declared.name),
        ty,
        place: place.unwrap_or(Place::Unknown),
        is_parameter: matches!(given.class, Class::Parameter | Class::VarParameter),
    }
}

/// The compiler puts a block's own variables one after another. Where our size for one does not
/// lead to the next, its layout is not the compiler's.
fn forget_misfits(variables: &mut [Symbol], types: &Types) {
    let offset = |symbol: &Symbol| match symbol.place {
        Place::Frame(offset, _) if !symbol.is_parameter && types[symbol.ty].is_known() => {
            Some(offset)
        }
        _ => None,
    };
    for index in 1..variables.len() {
        let (earlier, later) = (&variables[index - 1], &variables[index]);
        let Some((start, next)) = offset(earlier).zip(offset(later)) else {
            continue;
        };
        let end = start.saturating_add(types[earlier.ty].size);
        let is_composite = matches!(types[earlier.ty].form, Form::Array { .. } | Form::Record(_));
        if is_composite && aligned(end, types[later.ty].align) != next {
            variables[index - 1].ty = Types::UNKNOWN;
        }
    }
}
