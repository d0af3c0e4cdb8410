//! Branches, loops and calls.

use std::fmt::Write;

use super::writer::{FUEL, Writer, emit};
use crate::sketch::Node;

impl Writer {
    pub fn compound(&mut self, node: &Node) {
        let write = self.dice.weighted::<fn(&mut Self, &Node)>(&[
            (10, Self::choice),
            (4, Self::repeat),
            (3, Self::switch),
            (5, |writer, node| writer.call(&node.body)),
            (2, Self::push_and_pop),
            (4, Self::threaded),
            (2, Self::dispatch),
        ]);
        write(self, node);
    }

    /// Branches to `target`, or does not.
    pub fn branch(&mut self, target: &str) {
        const COMPARISONS: [&str; 8] = ["beq", "bne", "bgt", "bge", "blt", "ble", "blo", "bhi"];
        const SIGNS: [&str; 12] = [
            "ieq", "ine", "igt", "ige", "ilt", "ile", "req", "rne", "rgt", "rge", "rlt", "rle",
        ];
        let work = self.work();
        match self.dice.below(16) {
            0..3 => emit!(
                self,
                "{} {},{},{target}",
                self.dice.pick(&COMPARISONS),
                self.opw(),
                self.opv()
            ),
            3 => emit!(
                self,
                "{} {},{target}",
                self.dice.pick(&["bnz", "bze", "bev", "bod"]),
                self.opw()
            ),
            4 => emit!(
                self,
                "{} {},{},{target}",
                self.dice.pick(&["ceq", "cne"]),
                self.opw(),
                self.opw()
            ),
            5 | 6 => emit!(self, "{} {target}", self.dice.pick(&SIGNS)),
            7 | 8 => {
                match self.dice.pick(&["adi", "sbi", "mli", "dvi", "rmi", "ngi"]) {
                    "ngi" => emit!(self, "ngi"),
                    operation => emit!(self, "{operation} {}", self.ops()),
                }
                emit!(self, "{} {target}", self.dice.pick(&["iov", "ino"]));
            }
            9 => {
                emit!(
                    self,
                    "{} {}",
                    self.dice.pick(&["adr", "mlr", "dvr"]),
                    self.real()
                );
                emit!(self, "{} {target}", self.dice.pick(&["rov", "rno"]));
            }
            10 => match self.dice.below(4) {
                0 => emit!(self, "aov {},{},{target}", self.opw(), self.opw()),
                1 => emit!(self, "mfi {},{target}", self.opw()),
                _ => emit!(self, "{} {target}", self.dice.pick(&["rti", "cvm"])),
            },
            11 => self.compare_characters(target),
            12 => {
                // The program changes its ways part of the way through.
                let moment = self.dice.word() % FUEL;
                emit!(
                    self,
                    "{} fuels,{},{target}",
                    self.dice.pick(&["bgt", "blt"]),
                    self.literal(moment)
                );
            }
            _ => {
                let mask = self.dice.pick(&[1, 3, 6, 15, 127]);
                let mask = self.cell(mask);
                emit!(
                    self,
                    "mov {work},{}; anb {work},{mask}",
                    self.dice.pick(&["fuels", "total"])
                );
                emit!(self, "{} {work},{target}", self.dice.pick(&["nzb", "zrb"]));
            }
        }
    }

    /// Branches to `target` until some moment of the run.
    pub fn skip_until_moment(&mut self, target: &str) {
        let moment = self.dice.word() % FUEL;
        emit!(self, "bgt fuels,{},{target}", self.literal(moment));
    }

    fn compare_characters(&mut self, target: &str) {
        let (less, greater) = (self.label(), self.label());
        self.block_length();
        emit!(self, "cmc {less},{greater}; icv total");
        self.place(&less);
        self.restore_pointers();
        emit!(self, "brn {target}");
        self.place(&greater);
        self.restore_pointers();
    }

    fn choice(&mut self, node: &Node) {
        let (otherwise, end) = (self.label(), self.label());
        let (first, second) = node.halves();
        self.branch(&otherwise);
        self.block(first);
        emit!(self, "brn {end}");
        self.place(&otherwise);
        self.block(second);
        self.place(&end);
    }

    fn repeat(&mut self, node: &Node) {
        let (top, work, count) = (self.label(), self.work(), self.cell(0));
        let times = self.dice.pick(&[1, 2, 3, 10, 40]);
        emit!(self, "lct {work},{}", self.literal(times));
        self.place(&top);
        emit!(self, "mov {count},{work}");
        self.burn_fuel();
        self.block(&node.body);
        emit!(self, "mov {work},{count}; bct {work},{top}");
    }

    /// Leaves in XL a number below `count`, which may change each time round.
    fn selector(&mut self, count: usize) {
        let (count, from) = (
            self.cell(count),
            self.dice.pick(&["fuels", "total", "var00"]),
        );
        emit!(
            self,
            "mov wa,{from}; rsh wa,{}; mti wa; rmi {count}; mfi xl",
            self.dice.pick(&[1, 2, 9])
        );
    }

    /// Writes each node after its label, which `define` places, and joins them again.
    fn arms(&mut self, labels: &[String], nodes: &[Node], end: &str, define: fn(&mut Self, &str)) {
        for (label, node) in labels.iter().zip(nodes.chunks(1)) {
            emit!(self, "brn {end}");
            define(self, label);
            self.aim("xl");
            self.block(node);
        }
        self.place(end);
        self.aim("xl");
    }

    pub fn labels(&mut self, count: usize) -> Vec<String> {
        (0..count).map(|_| self.label()).collect()
    }

    fn switch(&mut self, node: &Node) {
        let (labels, end) = (self.labels(node.body.len()), self.label());
        let step = self.dice.pick(&[1, 1, 2]);
        let limit = labels.len() * step;
        let beyond = self.dice.below(3);
        self.selector(limit + beyond);
        match (step, beyond) {
            (1, 0) => emit!(self, "bsw xl,{limit}"),
            _ => emit!(self, "bsw xl,{limit},{end}"),
        }
        for (case, label) in labels.iter().enumerate() {
            emit!(self, "iff {},{label}", case * step);
        }
        emit!(self, "esw");
        self.arms(&labels, &node.body, &end, Self::place);
    }

    /// A table of words, by the label of the first.
    pub fn table_of(&mut self, words: &[String]) -> String {
        let table = self.cell(&words[0]);
        for word in &words[1..] {
            writeln!(self.storage, "       dac  {word}").unwrap();
        }
        table
    }

    /// An indirect jump through a table of entry points.
    fn dispatch(&mut self, node: &Node) {
        let (entries, end) = (self.labels(node.body.len()), self.label());
        let table = self.table_of(&entries);
        self.selector(entries.len());
        match self.dice.below(2) {
            0 => emit!(self, "wtb xl; bri {table}(xl)"),
            _ => emit!(
                self,
                "wtb xl; mov xl,{table}(xl); mov wb,xl; lei xl; add total,xl; bri wb"
            ),
        }
        self.arms(&entries, &node.body, &end, |writer, label| {
            let identity = writer.dice.below(200);
            writer.entry(label, identity);
        });
    }

    fn push_and_pop(&mut self, node: &Node) {
        emit!(self, "mov -(xs),{}", self.opv());
        self.pushed += 1;
        self.block(&node.body);
        self.pushed -= 1;
        match self.dice.below(3) {
            0 => emit!(self, "ica xs"),
            _ => emit!(
                self,
                "{} {},(xs)+",
                self.dice.pick(&["mov", "add"]),
                self.work()
            ),
        }
    }

    pub fn bare_call(&mut self) {
        self.call(&[]);
    }

    /// Calls an earlier procedure or, now and then, any. `handlers` are for its exits.
    fn call(&mut self, handlers: &[Node]) {
        let reach = match self.current {
            Some(current) if !self.dice.one_in(8) => current,
            _ => self.procedures.len(),
        };
        if reach == 0 {
            return self.block(handlers);
        }
        let (callee, end) = (self.dice.below(reach), self.label());
        if self.current.is_some_and(|current| callee >= current) {
            self.branch(&end);
        }
        emit!(self, "jsr sub{callee:02}");
        let labels = self.labels(self.procedures[callee].exits.min(handlers.len()));
        for exit in 0..self.procedures[callee].exits {
            match labels.get(exit) {
                Some(label) => emit!(self, "ppm {label}"),
                None if self.dice.one_in(8) => {
                    emit!(self, "err {},generated error", self.dice.below(900))
                }
                None if self.dice.one_in(40) => emit!(self, "ppm"),
                None => emit!(self, "ppm {end}"),
            }
        }
        self.block(&handlers[labels.len()..]);
        self.arms(&labels, handlers, &end, Self::place);
    }

    /// Returns early: by an exit, by way of another call's link, or not at all.
    pub fn leave_procedure(&mut self) {
        let Some(current) = self.current else { return };
        let (procedure, stay) = (self.procedures[current], self.label());
        self.branch(&stay);
        let words = (self.pushed + self.hidden) as u64;
        emit!(self, "add xs,*{}", self.number(words));
        match self.dice.below(10) {
            0 | 1 if procedure.kind == 'r' => {
                let first = self.label();
                emit!(
                    self,
                    "mov wa,links; mov links,(xs); bze wa,{first}; mov (xs),wa"
                );
                self.place(&first);
            }
            2 if procedure.kind == 'r' => emit!(self, "mov wa,(xs)+; mov -(xs),wb; mov (xs),wa"),
            3 => emit!(self, "mov xs,stack; brn again"),
            _ => {}
        }
        match self.dice.below(procedure.exits + 1) {
            0 => emit!(self, "exi"),
            exit => emit!(self, "exi {exit}"),
        }
        self.place(&stay);
    }
}
