//! Tight loops over arrays, with no calls, whose checks and accesses an optimiser will move.

use super::frame::{FUEL, Sort, TABLE, Variable};
use super::writer::{Writer, emit};

/// How far an index may be from the counter.
const MARGIN: i32 = 2;
/// One loop in this many goes too far, so that some programs fault.
const SLIPS: usize = 25;

/// A loop whose counter, less `origin`, picks elements from `MARGIN` up to `last`.
#[derive(Clone, Copy)]
struct Sweep {
    counter: Variable,
    origin: i32,
    last: i32,
    /// The elements' letter and size.
    element: (char, u32),
}

/// What a statement assigns to.
#[derive(Clone, Copy)]
enum Target {
    Scalar(Variable),
    Element(Variable, i32),
}

impl Writer {
    pub fn sweep(&mut self, depth: u8) {
        if self.loops.len() == Sort::Counter.sizes().len() {
            return;
        }
        let element = self.dice.pick(&[('I', 4), ('I', 4), ('H', 2), ('C', 1)]);
        let last = (TABLE / element.1) as i32 - 1 - MARGIN;
        let sweep = Sweep {
            counter: self.variable_of(self.current, Sort::Counter, self.loops.len()),
            origin: self
                .dice
                .pick(&[0, 0, 0, 0, -7, i32::MIN + 9, i32::MAX - last - 9]),
            last,
            element,
        };
        let write = self.dice.weighted::<fn(&mut Self, Sweep, u8)>(&[
            (4, Self::sweep_anyhow),
            (2, Self::sweep_recurrence),
            (2, Self::sweep_transfer),
            (1, Self::search),
        ]);
        write(self, sweep, depth.min(2));
    }

    /// Pushes a number, perhaps in such a way that an optimiser cannot know it.
    fn veiled(&mut self, number: i32) {
        emit!(self, "LDC I,{number}");
        if self.dice.one_in(2) {
            emit!(self, "LOD I,{FUEL}; LOD I,{FUEL}; SBI; ADI");
        }
    }

    /// `for`, with its limit in a temporary.
    fn run_through(&mut self, sweep: Sweep, body: impl FnOnce(&mut Self)) {
        let mut slip = || i32::from(self.dice.one_in(2 * SLIPS)) * self.dice.within(1..=4);
        let (low, longest) = (MARGIN - slip(), sweep.last + slip());
        let short = self.dice.within(low - 1..=low + 17).min(longest);
        let [low, high] = [low, self.dice.pick(&[short, longest])].map(|end| end + sweep.origin);
        let upwards = (low, high, "LEQ", "INC");
        let (first, last, order, step) =
            self.dice
                .pick(&[upwards, upwards, (high, low, "GEQ", "DEC")]);

        let (counter, limit) = (
            sweep.counter,
            format!("{},{}", self.level(), self.reserve(8)),
        );
        let (top, end) = (self.label(), self.label());
        self.veiled(first);
        emit!(self, "STR I,{counter}");
        self.veiled(last);
        emit!(
            self,
            "STR I,{limit}; LOD I,{counter}; LOD I,{limit}; {order} I; FJP {end}"
        );
        self.place(&top);
        body(self);
        emit!(self, "LOD I,{counter}; LOD I,{limit}; NEQ I; FJP {end}");
        emit!(
            self,
            "LOD I,{counter}; {step} I,1; STR I,{counter}; UJP {top}"
        );
        self.place(&end);
    }

    fn sweep_anyhow(&mut self, sweep: Sweep, depth: u8) {
        self.run_through(sweep, |writer| {
            for _ in 0..=writer.dice.below(3) {
                writer.sweep_statement(sweep, depth);
            }
        });
    }

    /// `a[i] := a[i - 1] op x`, and perhaps something that gets in its way.
    fn sweep_recurrence(&mut self, sweep: Sweep, depth: u8) {
        // Only then is it plain that the two elements are neighbours.
        let sweep = Sweep { origin: 0, ..sweep };
        let (table, letter) = (self.variable(Sort::Table), sweep.element.0);
        self.run_through(sweep, |writer| {
            let distance = writer.dice.pick(&[-1, -1, 1]);
            writer.near_counter(sweep, table, 0);
            writer.near_counter(sweep, table, distance);
            emit!(writer, "IND {letter},0; LDC I,3; MPI");
            writer.term(sweep, depth.min(1));
            emit!(writer, "ADI; STO {letter}");
            if writer.dice.one_in(2) {
                writer.sweep_statement(sweep, depth);
            }
        });
    }

    /// Only fills or only copies.
    fn sweep_transfer(&mut self, sweep: Sweep, _: u8) {
        self.run_through(sweep, |writer| {
            let ([to, from], letter) = (
                [(); 2].map(|()| writer.variable(Sort::Table)),
                sweep.element.0,
            );
            writer.near_counter(sweep, to, 0);
            if writer.dice.one_in(2) {
                emit!(writer, "LDC I,{}", writer.dice.pick(&[0, -1, 1, 257]));
            } else {
                let distance = writer.dice.within(-1..=1);
                writer.near_counter(sweep, from, distance);
                emit!(writer, "IND {letter},0");
            }
            emit!(writer, "STO {letter}");
        });
    }

    /// A `while` loop that a flag ends early.
    fn search(&mut self, sweep: Sweep, depth: u8) {
        let (counter, flag) = (sweep.counter, self.variable(Sort::Char));
        let [top, missed, again, end] = [(); 4].map(|()| self.label());
        let (going, found, not) = self.dice.pick(&[(1, 0, ""), (0, 1, "NOT B; ")]);
        emit!(
            self,
            "LDC I,{}; STR I,{counter}; LDC B,{going}; STR B,{flag}",
            sweep.origin + MARGIN
        );
        self.place(&top);
        emit!(
            self,
            "LOD B,{flag}; {not}LOD I,{counter}; LDC I,{}; LES I; AND B; FJP {end}",
            sweep.origin + sweep.last
        );
        self.comparison(sweep, depth);
        emit!(
            self,
            "FJP {missed}; LDC B,{found}; STR B,{flag}; UJP {again}"
        );
        self.place(&missed);
        self.sweep_statement(sweep, depth);
        self.place(&again);
        emit!(self, "LOD I,{counter}; INC I,1; STR I,{counter}; UJP {top}");
        self.place(&end);
        emit!(self, "LOD I,{counter}; STR I,{}", self.variable(Sort::Int));
    }

    /// An assignment, or a choice between short ones that often have one target.
    fn sweep_statement(&mut self, sweep: Sweep, depth: u8) {
        let target = self.target();
        if self.dice.one_in(2) {
            return self.assign(sweep, target, depth);
        }
        let (otherwise, end) = (self.label(), self.label());
        self.next_line();
        self.comparison(sweep, depth);
        if self.dice.one_in(4) {
            self.comparison(sweep, 0);
            emit!(self, "{} B", self.dice.pick(&["AND", "IOR"]));
        }
        emit!(self, "FJP {otherwise}");
        self.assign(sweep, target, depth.min(1));
        emit!(self, "UJP {end}");
        self.place(&otherwise);
        match self.dice.below(4) {
            0 => {}
            1 => self.sweep_statement(sweep, 0),
            _ => self.assign(sweep, target, depth.min(1)),
        }
        self.place(&end);
    }

    fn target(&mut self) -> Target {
        match self.dice.below(2) {
            0 => Target::Scalar(self.variable(Sort::Int)),
            _ => Target::Element(self.variable(Sort::Table), self.dice.within(-1..=1)),
        }
    }

    fn assign(&mut self, sweep: Sweep, target: Target, depth: u8) {
        self.next_line();
        match target {
            Target::Scalar(variable) => {
                self.term(sweep, depth);
                emit!(self, "STR I,{variable}");
            }
            Target::Element(table, distance) => {
                self.near_counter(sweep, table, distance);
                self.term(sweep, depth);
                emit!(self, "STO {}", sweep.element.0);
            }
        }
    }

    fn comparison(&mut self, sweep: Sweep, depth: u8) {
        self.term(sweep, depth);
        self.term(sweep, 0);
        emit!(self, "{} I", self.dice.pick(&["LES", "GEQ", "GRT", "NEQ"]));
    }

    fn term(&mut self, sweep: Sweep, depth: u8) {
        match self.dice.below(if depth == 0 { 6 } else { 10 }) {
            0 => emit!(self, "LDC I,{}", self.dice.pick(&[0, 1, 1, 7, -3])),
            1 => emit!(self, "LOD I,{}", sweep.counter),
            2 | 3 => emit!(self, "LOD I,{}", self.variable(Sort::Int)),
            4 | 5 => {
                self.any_element(sweep);
                emit!(self, "IND {},0", sweep.element.0);
            }
            6 => {
                self.term(sweep, depth - 1);
                emit!(
                    self,
                    "LDC I,{}; {}",
                    self.dice.pick(&[2, 3, 8, 10]),
                    self.dice.pick(&["DVI", "MOD"])
                );
            }
            _ => {
                self.term(sweep, depth - 1);
                self.term(sweep, depth - 1);
                emit!(self, "{}", self.dice.pick(&["ADI", "ADI", "SBI", "MPI"]));
            }
        }
    }

    /// The address of an element that moves with the counter, or against it, or stays.
    fn any_element(&mut self, sweep: Sweep) {
        let (table, distance) = (
            self.variable(Sort::Table),
            self.dice.within(-MARGIN..=MARGIN),
        );
        match self.dice.below(5) {
            0 => {
                emit!(self, "LDA {table}");
                self.veiled(sweep.origin + sweep.last + MARGIN);
                emit!(self, "LOD I,{}; SBI", sweep.counter);
            }
            1 => {
                emit!(self, "LDA {table}");
                let index = if self.dice.one_in(2 * SLIPS) {
                    -1
                } else {
                    self.dice.within(0..=9)
                };
                self.veiled(index);
            }
            _ => return self.near_counter(sweep, table, distance),
        }
        self.index(sweep);
    }

    fn near_counter(&mut self, sweep: Sweep, table: Variable, distance: i32) {
        emit!(self, "LDA {table}; LOD I,{}", sweep.counter);
        match sweep.origin {
            0 => emit!(self, "INC I,{distance}"),
            _ => {
                self.veiled(sweep.origin - distance);
                emit!(self, "SBI");
            }
        }
        self.index(sweep);
    }

    fn index(&mut self, sweep: Sweep) {
        emit!(
            self,
            "CHK J,0,{}; IXA {}",
            sweep.last + MARGIN,
            sweep.element.1
        );
    }
}
