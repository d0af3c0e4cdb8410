//! Storage that stays where it is from one compilation to the next.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::super::Lowerer;
use super::super::layout::{ABSOLUTE_WORDS, Placing};
use super::{Live, Lowered, digest};
use crate::ir::{Home, Op, Program, Region, StorageId};
use crate::live::ledger::{Arena, FAR_STACK, Key, NEAR_STACK, Plot, overlap};
use crate::name::Name;
use crate::report::Span;
use crate::scopes::BlockId;
use crate::view::{Meaning, Names};

/// A variable that each call of a block has.
pub struct Local {
    pub storage: StorageId,
    /// A digest of its name and declaration, by which a suspended call knows it.
    pub key: u64,
    /// For a loop's step or limit, the statements that open and close the loop.
    pub in_loop: Option<(usize, usize)>,
}

/// The storage that has been asked for so far.
#[derive(Default)]
pub(super) struct Plots {
    permanent: Vec<(Key, Plot)>,
    /// How many pieces each block has under each name.
    counts: FxHashMap<(String, String), u32>,
    /// The words beyond the reach of `G'` that origins have claimed.
    placed: Vec<Range<u32>>,
    stacked: Vec<(BlockId, Name, StorageId)>,
}

/// What permanent storage is for.
#[derive(Clone, Copy)]
pub enum Need<'a> {
    /// A variable, which is best within reach of `G'`.
    Variable(Name),
    /// A variable that its block's origin places.
    Placed(Name),
    /// Anything else that has a name or, if not, belongs to the last thing that had.
    Table(Option<Name>),
    /// The characters of a string constant.
    Characters(&'a [u32]),
}

impl Lowerer<'_, '_> {
    /// The address of permanent storage in a live program.
    pub(in crate::lower) fn kept(&mut self, need: Need<'_>, words: u32) -> Option<u32> {
        use Arena::*;
        let (own, allocator) = (self.current().name, &mut self.allocator);
        let Live {
            ledger,
            plots,
            direct,
            ..
        } = self.live.as_mut()?;
        let block = match direct {
            Some(direct) => format!("#{}", direct.line.0),
            None => own.map_or("#".to_owned(), |named| named.name.to_string()),
        };
        let name = match need {
            Need::Variable(name) | Need::Placed(name) | Need::Table(Some(name)) => name.to_string(),
            Need::Table(None) => plots
                .permanent
                .last()
                .map(|(last, _)| last.name.clone())
                .unwrap_or_default(),
            Need::Characters(words) => words.iter().map(|word| format!("{word:08o}")).collect(),
        };
        let count = plots
            .counts
            .entry((block.clone(), name.clone()))
            .or_default();
        let key = Key {
            block,
            name,
            part: std::mem::replace(count, *count + 1),
        };

        let arenas: &[Arena] = match need {
            Need::Placed(_) => &[],
            _ if Region::for_size(words) == Region::Far => &[Far],
            Need::Variable(_) => &[Low, Near, High, Far],
            _ if allocator.placing == Placing::Constants => &[],
            Need::Table(_) => &[Near, High, Far],
            Need::Characters(_) => &[Near, High],
        };
        let is_placed = arenas.is_empty();
        let address = match is_placed {
            true => allocator.place(words)?,
            false => ledger.address(&key, words, arenas)?,
        };
        let plot = Plot {
            address,
            words,
            is_placed,
            ..Plot::default()
        };
        if is_placed && !allocator.is_overlaying && plot.range().end > ABSOLUTE_WORDS {
            let mut fixed = ledger.zone().into_iter().chain([NEAR_STACK]);
            if fixed.any(|it| overlap(&it, &plot.range())) {
                return None;
            }
            plots.placed.push(plot.range());
        }
        plots.permanent.push((key, plot));
        Some(address)
    }

    /// Notes a variable of the current block's calls, which have it even if no statement uses it.
    pub(in crate::lower) fn note_stacked(&mut self, name: Name, storage: StorageId) {
        if let Some(live) = &mut self.live {
            live.plots.stacked.push((self.block, name, storage));
        }
    }

    /// The address and the size of the standard zone, once any program has needed one.
    pub(super) fn room_for_zone(&mut self) -> Option<[u32; 2]> {
        let live = self.live.as_mut()?;
        let is_needed = self.uses_zones || live.ledger.zone().is_some();
        let Some(zone) = is_needed.then(|| live.ledger.room_for_zone())? else {
            let problem = "the permanent storage leaves no room for the standard zone";
            self.report.error(Span::default(), problem);
            return None;
        };
        let (address, words) = (zone.start, zone.len() as u32);
        let plot = Plot {
            address,
            words,
            ..Plot::default()
        };
        live.plots.permanent.push((Key::default(), plot));
        Some([address, words])
    }
}

/// What must stay the same for a variable's contents to keep their meaning. An array may grow or
/// shrink in its first dimension.
fn forms(program: &Program, names: &Names) -> FxHashMap<(String, String), String> {
    let mut forms = FxHashMap::default();
    for (body, (_, own)) in program.bodies.iter().zip(&names.blocks) {
        for (name, meaning) in own {
            if let (Some(block), Meaning::Variable { ty, elements, .. }) = (body.name, meaning) {
                let shape = elements.iter().flat_map(|(_, shape)| {
                    [shape.lower, shape.element]
                        .into_iter()
                        .chain(shape.extents[1..].to_vec())
                });
                let form = shape.fold(ty.to_string(), |form, size| format!("{form} {size}"));
                forms.insert((block.to_string(), name.to_string()), form);
            }
        }
    }
    forms
}

impl Live<'_> {
    /// Enters the storage in the ledger and in the findings, and puts every variable in core.
    pub(super) fn finish(
        mut self,
        mut program: Program,
        names: Names,
    ) -> (Lowered, Vec<Range<u32>>) {
        let forms = forms(&program, &names);
        let form =
            |block: &str, name: &str| forms.get(&(block.to_owned(), name.to_owned())).cloned();

        // A block that has not been compiled this time keeps its storage for when it is.
        let compiled = FxHashSet::from_iter(program.bodies.iter().filter_map(|body| body.name));
        let is_current =
            |key: &Key| key.block.starts_with('#') || compiled.contains(&Name::new(&key.block));
        self.ledger.plots.retain(|key, _| !is_current(key));
        for (key, mut plot) in std::mem::take(&mut self.plots.permanent) {
            plot.form = form(&key.block, &key.name).unwrap_or_default();
            self.ledger.plots.insert(key.clone(), plot);
            self.findings.plots.push(key);
        }

        // An array's descriptor and its elements must be kept together, or not at all.
        for parts in self
            .plots
            .stacked
            .chunk_by(|one, next| (one.0, one.1) == (next.0, next.1))
        {
            let (block, name, _) = parts[0];
            let own = program.bodies[block]
                .name
                .and_then(|it| form(it.as_str(), name.as_str()));
            let sizes = Vec::from_iter(parts.iter().map(|&(.., id)| program.storage(id).words));
            let locals = parts
                .iter()
                .zip(0_u32..)
                .map(|(&(.., storage), part)| Local {
                    storage,
                    key: digest((name, &own, &sizes, part)),
                    in_loop: None,
                });
            self.findings.blocks[block].locals.extend(locals);
        }
        (0..program.bodies.len()).for_each(|block| self.finish_body(&mut program, block));

        // A direct statement can reach any variable, so none may be kept in a register.
        for storage in &mut program.storages {
            storage.is_exposed |= matches!(storage.home, Home::Permanent(_));
        }
        let far = match self.ledger.has_far_stack {
            true => FAR_STACK,
            false => self.ledger.end_of(Arena::Far)..self.ledger.end_of(Arena::Far),
        };
        program.permanent_end = [NEAR_STACK.start, far.start];
        program.stack_ends = Some([NEAR_STACK.end, far.end]);
        self.ledger.release();
        let Live {
            ledger,
            findings,
            plots,
            ..
        } = self;
        (
            Lowered {
                program,
                names,
                findings,
                ledger,
            },
            plots.placed,
        )
    }

    fn finish_body(&mut self, program: &mut Program, block: BlockId) {
        let prologue = &mut program.bodies[block].prologue;
        prologue.insert(0, Op::Waypoint);
        prologue.push(Op::Waypoint);

        let (body, found) = (&program.bodies[block], &mut self.findings.blocks[block]);
        let (mut count, mut on_line) = (0, FxHashMap::<u32, u32>::default());
        for (op, at) in body.ops.iter().zip(body.prologue.len()..) {
            if let Op::Statement = op {
                found.statements[count].op = at;
                count += 1;
            }
            let is_for_loop = |&id: &StorageId| {
                let storage = program.storage(id);
                storage.home == Home::Stacked
                    && storage.name.is_none()
                    && Some(id) != body.activation
            };
            for storage in op.storages().filter(is_for_loop) {
                let statement = count.saturating_sub(1);
                if let Some(known) = found.locals.iter_mut().find(|it| it.storage == storage) {
                    known.in_loop = known.in_loop.map(|(first, _)| (first, statement));
                    continue;
                }
                let number = found.statements[statement].lines.0;
                let rank = on_line
                    .entry(number)
                    .and_modify(|rank| *rank += 1)
                    .or_default();
                let line = self.lines.get(number.wrapping_sub(1) as usize);
                found.locals.push(Local {
                    storage,
                    key: digest((line, *rank, program.storage(storage).words)),
                    in_loop: Some((statement, statement)),
                });
            }
        }
        program.bodies[block].variables = found.locals.iter().map(|it| it.storage).collect();
        for local in &found.locals {
            let storage = &mut program.storages[local.storage.0 as usize];
            storage.is_exposed = true;
            self.ledger.has_far_stack |= Region::for_size(storage.words) == Region::Far;
        }
    }
}
