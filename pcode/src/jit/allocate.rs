//! Gives each value a register, or failing that a word of memory.
//!
//! A parameter and its arguments form a web where they can, and then need no moves. Webs and
//! other values that span blocks choose first, the busiest foremost. The rest fill the gaps.

use twinvm_stdproc::pascal::Kind;

use super::fuse::Fusion;
use super::ir::{BlockId, End, Function, Inst, Value};
use super::lifetimes::{Lifetimes, Span};
use super::registers::Location;

/// The registers of each kind that only values within a block may have.
const KEPT_FOR_EXPRESSIONS: usize = 2;
/// A web takes in no more once it has this many spans, which keeps joining cheap.
const MAX_WEB_SPANS: usize = 2000;

/// Values that share a location.
#[derive(Default)]
struct Web {
    members: Vec<Value>,
    /// In order, and apart.
    spans: Vec<Span>,
    weight: f32,
}

impl Web {
    fn overlaps(&self, other: &Web) -> bool {
        other.spans.iter().any(|span| {
            let next = self.spans.partition_point(|own| own.end <= span.start);
            self.spans.get(next).is_some_and(|own| own.start < span.end)
        })
    }
}

struct Allocator<'a> {
    function: &'a Function,
    /// For each kind and position, a bit for each register that is taken.
    taken: [Vec<u16>; 2],
    /// The register that each value has, or else the one that a call or a return would like it in.
    numbers: Vec<Option<u8>>,
    locations: Vec<Option<Location>>,
    spills: u32,
}

pub fn allocate(function: &Function, fusion: &Fusion) -> Vec<Option<Location>> {
    let Lifetimes {
        spans,
        weights,
        positions,
    } = Lifetimes::new(function, fusion);
    let mut allocator = Allocator {
        function,
        taken: [0, 1].map(|_| vec![0; positions as usize]),
        numbers: wishes(function),
        locations: vec![None; function.value_count()],
        spills: 0,
    };

    let mut webs = weave(function, &spans, &weights);
    webs.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    for web in &webs {
        let kind = function.kind(web.members[0]);
        let wishes = web
            .members
            .iter()
            .filter_map(|member| allocator.numbers[member.index()]);
        let number = allocator.choose(
            kind,
            &web.spans,
            wishes,
            Location::count(kind) - KEPT_FOR_EXPRESSIONS,
        );
        allocator.assign(kind, &web.members, &web.spans, number);
    }
    for (value, span) in spans.into_iter().rev() {
        if allocator.locations[value.index()].is_none() {
            allocator.place_within_block(value, span);
        }
    }
    allocator.locations
}

/// The registers that the calling convention has values in.
fn wishes(function: &Function) -> Vec<Option<u8>> {
    let mut wishes = vec![None; function.value_count()];
    let mut wish = |values: &[Value]| {
        (0..)
            .zip(values)
            .for_each(|(number, value)| wishes[value.index()] = Some(number))
    };
    for &id in &function.order {
        for &value in &function[id].insts {
            if function[value].is_call() {
                wish(&[value]);
            }
            if let Inst::Call { arguments, .. } = &function[value] {
                wish(arguments);
            }
        }
        if let End::Return(result) = function[id].end {
            wish(&[result]);
        }
    }
    wish(&function[BlockId::ENTRY].parameters);
    wishes
}

/// Makes a web of each value that spans blocks or passes between them, and joins those it can.
fn weave(function: &Function, spans: &[(Value, Span)], weights: &[f32]) -> Vec<Web> {
    let mut passes = Vec::new();
    let mut counts = vec![0_u32; function.value_count()];
    for block in function.order.iter().map(|&id| &function[id]) {
        for &(parameter, argument) in &block.arguments {
            counts[parameter.index()] += 1;
            if !function[argument].is_constant() {
                counts[argument.index()] += 1;
                passes.push((block.frequency, [parameter, argument]));
            }
        }
    }
    spans
        .iter()
        .for_each(|(value, _)| counts[value.index()] += 1);

    let mut webs = Vec::<Web>::new();
    let mut web_of = vec![None; function.value_count()];
    for (value, span) in spans
        .iter()
        .rev()
        .filter(|(value, _)| counts[value.index()] > 1)
    {
        let number = *web_of[value.index()].get_or_insert_with(|| {
            webs.push(Web {
                members: vec![*value],
                spans: Vec::new(),
                weight: weights[value.index()],
            });
            webs.len() - 1
        });
        match webs[number].spans.last_mut() {
            Some(last) if last.end == span.start => last.end = span.end,
            _ => webs[number].spans.push(span.clone()),
        }
    }

    passes.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    for (_, values) in passes {
        let mut pair = values.map(|value| web_of[value.index()].expect("it passes between blocks"));
        pair.sort_by_key(|&number| webs[number].spans.len());
        let [small, large] = pair;
        if small != large
            && webs[large].spans.len() < MAX_WEB_SPANS
            && !webs[large].overlaps(&webs[small])
        {
            let Web {
                members,
                spans,
                weight,
            } = std::mem::take(&mut webs[small]);
            members
                .iter()
                .for_each(|member| web_of[member.index()] = Some(large));
            let web = &mut webs[large];
            web.members.extend(members);
            web.spans.extend(spans);
            web.spans.sort_by_key(|span| span.start);
            web.weight += weight;
        }
    }
    webs.retain(|web| !web.members.is_empty());
    webs
}

impl Allocator<'_> {
    /// A register below `limit` that is free throughout `spans`: one of `wishes`, or the last.
    fn choose(
        &self,
        kind: Kind,
        spans: &[Span],
        mut wishes: impl Iterator<Item = u8>,
        limit: usize,
    ) -> Option<u8> {
        let taken = spans
            .iter()
            .flat_map(|span| &self.taken[kind as usize][span.start as usize..span.end as usize]);
        let free = !taken.fold(0, |all, taken| all | taken) & ((1 << limit) - 1);
        wishes
            .find(|&number| free >> number & 1 == 1)
            .or(free.checked_ilog2().map(|last| last as u8))
    }

    fn assign(&mut self, kind: Kind, values: &[Value], spans: &[Span], number: Option<u8>) {
        let location = match number {
            Some(number) => {
                for span in spans {
                    let taken =
                        &mut self.taken[kind as usize][span.start as usize..span.end as usize];
                    taken.iter_mut().for_each(|taken| *taken |= 1 << number);
                }
                Location::register(kind, number.into())
            }
            None => {
                self.spills += 1;
                Location::Spilled(self.spills - 1)
            }
        };
        for value in values {
            (self.numbers[value.index()], self.locations[value.index()]) = (number, Some(location));
        }
    }

    fn place_within_block(&mut self, value: Value, span: Span) {
        let kind = self.function.kind(value);
        // Most host instructions overwrite their first operand, so its register saves a move.
        let mut wishes = [self.numbers[value.index()], None];
        self.function[value].for_each_operand(|operand| {
            if wishes[1].is_none()
                && self.locations[operand.index()].is_some()
                && self.function.kind(operand) == kind
            {
                wishes[1] = self.numbers[operand.index()];
            }
        });
        let spans = [span];
        let number = self.choose(
            kind,
            &spans,
            wishes.into_iter().flatten(),
            Location::count(kind),
        );
        self.assign(kind, &[value], &spans, number);
    }
}
