//! Gives each value a register, or failing that a word of memory.
//!
//! A parameter and its arguments form a web where they can, and then need no moves. Webs, other
//! values that span blocks, and the values within each block choose in turn, the busiest foremost.

use twinvm_stdproc::pascal::Kind;

use super::flow::Loop;
use super::fuse::Fusion;
use super::ir::{BlockId, End, Function, Inst, Value};
use super::lifetimes::{Lifetimes, Span};
use super::registers::Location;
use crate::IntOp;

/// A web chooses before the values within a block if it is used this many times as often as the
/// block runs.
const PRECEDENCE: f32 = 3.0;
/// The registers of each kind that a web leaves to those values if it chooses before them.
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
    /// How often its busiest use runs.
    peak: f32,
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
    taken: [Vec<u32>; 2],
    /// The register that each value has, or else the one that a call or a return would like it in.
    numbers: Vec<Option<u8>>,
    locations: Vec<Option<Location>>,
    spills: u32,
    is_main: bool,
}

pub fn allocate(
    function: &Function,
    fusion: &Fusion,
    loops: &[Loop],
    is_main: bool,
) -> Vec<Option<Location>> {
    let lifetimes = Lifetimes::new(function, fusion, loops);
    let mut allocator = Allocator {
        function,
        taken: [0, 1].map(|_| vec![0; lifetimes.positions as usize]),
        numbers: wishes(function),
        locations: vec![None; function.value_count()],
        spills: 0,
        is_main,
    };

    let mut webs = weave(function, &lifetimes);
    webs.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    let mut local_spans = vec![None; function.value_count()];
    for (value, span) in lifetimes.spans {
        local_spans[value.index()] = Some(span);
    }
    for member in webs.iter().flat_map(|web| &web.members) {
        local_spans[member.index()] = None;
    }

    let mut blocks: Vec<_> = function.order.iter().map(|&id| &function[id]).collect();
    blocks.sort_by(|a, b| b.frequency.total_cmp(&a.frequency));
    let mut webs = webs.iter().peekable();
    for block in blocks {
        while let Some(web) = webs.next_if(|web| web.weight >= PRECEDENCE * block.frequency) {
            allocator.place_web(web);
        }
        for &value in block.parameters.iter().chain(&block.insts) {
            if let Some(span) = local_spans[value.index()].take() {
                allocator.place_within_block(value, span);
            }
        }
    }
    webs.for_each(|web| allocator.place_web(web));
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
fn weave(function: &Function, lifetimes: &Lifetimes) -> Vec<Web> {
    let Lifetimes {
        spans,
        weights,
        peaks,
        ..
    } = lifetimes;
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
                peak: peaks[value.index()],
            });
            webs.len() - 1
        });
        match webs[number].spans.last_mut() {
            Some(last) if last.end >= span.start => last.end = last.end.max(span.end),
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
                peak,
            } = std::mem::take(&mut webs[small]);
            members
                .iter()
                .for_each(|member| web_of[member.index()] = Some(large));
            let web = &mut webs[large];
            web.members.extend(members);
            web.spans.extend(spans);
            web.spans.sort_by_key(|span| span.start);
            web.weight += weight;
            web.peak = web.peak.max(peak);
        }
    }
    webs.retain(|web| !web.members.is_empty());
    webs
}

impl Allocator<'_> {
    /// A bit for each register that is free throughout `spans`.
    fn free(&self, kind: Kind, spans: &[Span]) -> u32 {
        let taken = spans
            .iter()
            .flat_map(|span| &self.taken[kind as usize][span.start as usize..span.end as usize]);
        !taken.fold(0, |all, taken| all | taken) & ((1 << Location::count(kind, self.is_main)) - 1)
    }

    fn place_web(&mut self, web: &Web) {
        let kind = self.function.kind(web.members[0]);
        let free = self.free(kind, &web.spans);
        let unkept =
            free & ((1 << (Location::count(kind, self.is_main) - KEPT_FOR_EXPRESSIONS)) - 1);
        let wishes = web
            .members
            .iter()
            .filter_map(|member| self.numbers[member.index()]);
        let has_waited = web.weight < PRECEDENCE * web.peak;
        let number = choose(
            if unkept == 0 && has_waited {
                free
            } else {
                unkept
            },
            wishes,
        );
        self.assign(kind, &web.members, &web.spans, number);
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
        let number_of = |operand: Value| {
            let is_alike =
                self.locations[operand.index()].is_some() && self.function.kind(operand) == kind;
            self.numbers[operand.index()].filter(|_| is_alike)
        };
        // Most host instructions overwrite their first operand, so its register saves a move. If
        // the operands cannot change places, the second one's costs another.
        let (mut wishes, mut unwanted) = ([self.numbers[value.index()], None, None], None);
        match self.function[value] {
            Inst::Binary(IntOp::Sub, left, right) | Inst::RealBinary(_, left, right) => {
                (wishes[1], unwanted) = (number_of(left), number_of(right));
            }
            Inst::Binary(_, first, second) | Inst::Select(_, second, first) => {
                (wishes[1], wishes[2]) = (number_of(first), number_of(second));
            }
            inst => inst.for_each_operand(|operand| wishes[1] = wishes[1].or(number_of(operand))),
        }
        let spans = [span];
        let free = self.free(kind, &spans);
        let wanted = unwanted
            .filter(|_| unwanted != wishes[1])
            .map_or(free, |number| free & !(1 << number));
        let number = choose(
            if wanted == 0 { free } else { wanted },
            wishes.into_iter().flatten(),
        );
        self.assign(kind, &[value], &spans, number);
    }
}

/// One of the `free` registers: the first of `wishes` that is, or else the last.
fn choose(free: u32, mut wishes: impl Iterator<Item = u8>) -> Option<u8> {
    let last = free.checked_ilog2().map(|last| last as u8);
    wishes.find(|&number| free >> number & 1 == 1).or(last)
}
