//! Statements.

use std::collections::BTreeSet;

use super::expressions::CARELESS;
use super::frame::{self, CAPACITIES, FUEL, RECORD, SET_SIZES, Sort, TEXT_LENGTH, Variable};
use super::writer::{Writer, emit};
use crate::sketch::Node;

impl Writer {
    pub fn simple(&mut self, depth: u8) {
        let write = self.habitual::<fn(&mut Self, u8)>(&[
            (30, Self::assign_scalar),
            (14, Self::assign_indirectly),
            (8, Self::assign_real),
            (7, Self::assign_set),
            (7, Self::assign_string),
            (5, Self::move_block),
            (3, Self::assign_pointer),
            (8, Self::print),
            (12, |writer, depth| writer.call('P', depth)),
            (4, Self::jump_out),
            (14, |writer, _| writer.alias(&[])),
            (4, |writer, _| writer.walk(&[])),
            (2, Self::convert),
            (16, Self::sweep),
        ]);
        write(self, depth);
    }

    pub fn compound(&mut self, node: &Node) {
        let write = self.dice.weighted::<fn(&mut Self, &Node)>(&[
            (8, Self::choice),
            (3, Self::guard),
            (6, Self::count),
            (2, Self::repeat),
            (4, Self::case),
            (1, Self::mark_and_release),
            (3, |writer, node| writer.alias(&node.body)),
            (1, |writer, node| writer.walk(&node.body)),
        ]);
        write(self, node);
    }

    fn assign_scalar(&mut self, depth: u8) {
        self.int(depth);
        let (level, result) = (self.level(), self.procedures[self.current].result);
        match (self.dice.below(10), self.parameter(frame::FIRST)) {
            (0, _) => emit!(self, "STR H,{}", self.variable(Sort::Half)),
            (1, _) => emit!(self, "STR C,{}", self.variable(Sort::Char)),
            (2, Some(parameter)) => emit!(self, "STR I,{parameter}"),
            (3 | 4, _) if result == 'I' => emit!(self, "STR I,{level},72"),
            _ => emit!(self, "STR I,{}", self.variable(Sort::Int)),
        }
    }

    fn assign_indirectly(&mut self, depth: u8) {
        let is_character = self.dice.one_in(5);
        if is_character {
            self.char_address(depth)
        } else {
            self.int_address(depth)
        }
        self.int(depth);
        emit!(self, "STO {}", if is_character { 'C' } else { 'I' });
    }

    fn assign_real(&mut self, depth: u8) {
        if self.dice.one_in(5) {
            emit!(self, "LDA {}", self.variable(Sort::Real));
            self.real(depth);
            return emit!(self, "STO R");
        }
        self.real(depth);
        match self.procedures[self.current].result {
            'R' if self.dice.one_in(2) => emit!(self, "STR R,{},72", self.level()),
            _ => emit!(self, "STR R,{}", self.variable(Sort::Real)),
        }
    }

    fn assign_set(&mut self, depth: u8) {
        let (variable, start) = (self.variable(Sort::Set), self.top);
        emit!(self, "LDA {variable}");
        self.set(depth);
        emit!(
            self,
            "SMV {},{}",
            SET_SIZES[variable.index],
            self.top - start
        );
    }

    fn assign_string(&mut self, depth: u8) {
        if self.dice.one_in(6) {
            emit!(self, "LDA {}", self.variable(Sort::Text));
            self.short_string(depth);
            emit!(self, "VMV {TEXT_LENGTH}");
        } else {
            let variable = self.variable(Sort::String);
            let capacity = CAPACITIES[variable.index];
            emit!(self, "LDA {variable}");
            if capacity > 8 || self.dice.one_in(CARELESS) {
                self.string(depth)
            } else {
                self.short_string(depth)
            }
            emit!(self, "VST 0,{}", self.dice.pick(&[0, capacity]));
        }
        emit!(self, "VPO {}", self.string_mark());
    }

    /// The blocks may overlap.
    fn move_block(&mut self, depth: u8) {
        let [to, from] = [(); 2].map(|()| self.variable(Sort::Array));
        emit!(self, "LDA {to}; INC A,{}", self.dice.below(9));
        match self.dice.below(3) {
            0 => emit!(
                self,
                "LDA {from}; INC A,{}; MOV {}",
                self.dice.below(9),
                self.dice.pick(&[1, 2, 3, 4, 8, 16, 24])
            ),
            choice => {
                if choice == 1 {
                    emit!(self, "LDA {from}; INC A,4")
                } else {
                    self.int(depth)
                }
                self.within(-2, 24, depth);
                emit!(
                    self,
                    "CHK I,-2,24; {}",
                    if choice == 1 { "MCP" } else { "MSE" }
                );
            }
        }
    }

    fn assign_pointer(&mut self, _: u8) {
        let pointer = self.variable(Sort::Pointer);
        match self.dice.below(2) {
            _ if self.dice.one_in(CARELESS / 10) => emit!(self, "LDC N; STR A,{pointer}"),
            0 => emit!(
                self,
                "LOD A,{}; STR A,{pointer}",
                self.variable(Sort::Pointer)
            ),
            _ => emit!(
                self,
                "LDA {pointer}; NEW {RECORD},{}",
                self.dice.pick(&[4, 8])
            ),
        }
    }

    /// To `output` or to `prr`.
    fn print(&mut self, depth: u8) {
        emit!(self, "LDA 1,{}; CSP SIO", self.dice.pick(&[260, 260, 284]));
        match self.dice.below(6) {
            0 => emit!(
                self,
                "LDA {}; LDC I,0; CSP WRV",
                self.variable(Sort::String)
            ),
            1 => emit!(
                self,
                "LDA {}; LDC I,14; LDC I,{TEXT_LENGTH}; CSP WRS",
                self.variable(Sort::Text)
            ),
            2 => {
                self.real(depth);
                // The sign of a NaN may differ between the engines.
                emit!(self, "ABR; LDC I,25; LDC I,-1; CSP WRR");
            }
            _ => {
                self.int(depth);
                emit!(self, "LDC I,12; CSP WRI");
            }
        }
        emit!(self, "CSP WLN; CSP EIO");
    }

    fn choice(&mut self, node: &Node) {
        let (otherwise, end, (first, second)) = (self.label(), self.label(), node.halves());
        self.condition(node.detail);
        emit!(self, "FJP {otherwise}");
        self.block(first);
        emit!(self, "UJP {end}");
        self.place(&otherwise);
        self.block(second);
        self.place(&end);
    }

    /// Tests that a variable is within bounds, and then checks it, which an optimiser may skip.
    fn guard(&mut self, node: &Node) {
        let (variable, end) = (self.variable(Sort::Int), self.label());
        let [low, high] = [self.any_int(), self.any_int()];
        let (low, high) = (low.min(high), low.max(high));
        let (above, below) = (
            self.dice.pick(&["GEQ", "GRT"]),
            self.dice.pick(&["LEQ", "LES"]),
        );
        let between = self.dice.pick(&[format!("FJP {end}; "), String::new()]);
        let join = if between.is_empty() { "AND B; " } else { "" };
        emit!(
            self,
            "LOD I,{variable}; LDC I,{low}; {above} I; {between}LOD I,{variable}; LDC I,{high}; {below} I; {join}FJP {end}"
        );
        // Now and then, something may change the variable in between.
        let (before, after) = node.body.split_at(usize::from(self.dice.one_in(8)));
        self.block(before);
        let high = high.saturating_sub(self.dice.one_in(12).into());
        emit!(
            self,
            "LOD I,{variable}; CHK I,{low},{high}; STR I,{}",
            self.variable(Sort::Int)
        );
        self.block(after);
        self.place(&end);
    }

    fn count(&mut self, node: &Node) {
        let low = self.dice.within(-3..=3);
        let high = low + self.dice.within(0..=7);
        self.count_through(low, high, |writer| writer.block(&node.body));
    }

    /// `for`
    pub fn count_through(&mut self, low: i32, high: i32, body: impl FnOnce(&mut Self)) {
        let counter = self.variable_of(self.current, Sort::Counter, self.loops.len());
        let (first, last, step) = self.dice.pick(&[(low, high, "INC"), (high, low, "DEC")]);
        let (top, end) = (self.label(), self.label());
        emit!(self, "LDC I,{first}; STR I,{counter}; LDC B,1; FJP {end}");
        self.place(&top);
        self.loops.push((counter, low, high));
        body(self);
        self.loops.pop();
        emit!(self, "LOD I,{counter}; LDC I,{last}; NEQ I; FJP {end}");
        emit!(
            self,
            "LOD I,{counter}; {step} I,1; STR I,{counter}; UJP {top}"
        );
        self.place(&end);
    }

    /// `while`, for as long as there is fuel.
    fn repeat(&mut self, node: &Node) {
        let (top, end) = (self.label(), self.label());
        self.place(&top);
        self.condition(node.detail);
        emit!(self, "LOD I,{FUEL}; LDC I,0; GRT I; AND B; FJP {end}");
        emit!(self, "LOD I,{FUEL}; DEC I,3; STR I,{FUEL}");
        self.block(&node.body);
        emit!(self, "UJP {top}");
        self.place(&end);
    }

    /// The selectors are a dense run, a scattering of edge values, or both.
    fn case(&mut self, node: &Node) {
        let (table, default, end) = (self.label(), self.label(), self.label());
        let arms: Vec<_> = node.body.iter().map(|_| self.label()).collect();
        let (low, run) = (
            self.any_int().min(i32::MAX - 20),
            self.dice.pick(&[0, 3, 8, 18]),
        );
        let mut selectors: BTreeSet<_> =
            (low..low + run).filter(|_| !self.dice.one_in(5)).collect();
        for _ in 0..self.dice.pick(&[0, 0, 2, 9]) {
            selectors.insert(self.any_int());
        }
        if run == 0 || self.dice.one_in(3) {
            self.int(node.detail);
        } else {
            self.within(-1, run, node.detail);
            emit!(self, "INC I,{low}");
        }
        emit!(self, "XJP N,{table}");
        for (arm, statement) in arms.iter().zip(node.body.chunks(1)) {
            self.place(arm);
            self.block(statement);
            emit!(self, "UJP {end}");
        }
        self.place(&table);
        for selector in selectors {
            emit!(self, "DEF I,{selector}; UJP {}", self.dice.pick(&arms));
        }
        self.place(&default);
        self.simple(1);
        self.place(&end);
    }

    fn mark_and_release(&mut self, node: &Node) {
        let mark = Variable {
            level: self.level(),
            sort: Sort::Mark,
            index: self.marks,
        };
        emit!(self, "LDA {mark}; SAV");
        self.marks += 1;
        self.block(&node.body);
        self.marks -= 1;
        emit!(self, "LOD A,{mark}; RST");
    }
}
