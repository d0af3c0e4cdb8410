//! Branches, loops and returns.

use super::frame::FUEL;
use super::writer::{Writer, emit};
use crate::sketch::Node;

impl Writer {
    pub fn compound(&mut self, node: &Node) {
        let write = self.pick::<fn(&mut Self, &Node)>(&[
            (6, Self::repeat),
            (8, Self::choice),
            (2, Self::scan),
            (2, Self::switch),
            (2, Self::patched),
            (2, Self::recursion),
        ]);
        write(self, node);
    }

    fn choice(&mut self, node: &Node) {
        let (otherwise, end) = (self.label(), self.label());
        let (first, second) = node.halves();
        let sense = self.dice.pick(&['s', 'f']);
        self.statement(&format!("{{test}} :{sense}({otherwise})"), 2);
        self.block(first);
        emit!(self, ":({end})");
        self.place(&otherwise);
        self.block(second);
        self.place(&end);
    }

    /// Runs `nodes`, and again for as long as the statement `more` succeeds.
    fn repeat_while(&mut self, nodes: &[Node], more: &str) {
        let top = self.label();
        self.place(&top);
        self.burn_fuel(nodes);
        self.block(nodes);
        self.statement(&format!("{more} :s({top})"), 0);
    }

    fn repeat(&mut self, node: &Node) {
        let (count, times) = (self.label(), self.dice.pick(&[2, 3, 10, 40]));
        emit!(self, "{count} = 1");
        self.repeat_while(
            &node.body,
            &format!("{count} = lt({count}, {times}) {count} + 1"),
        );
    }

    /// Takes a string apart.
    fn scan(&mut self, node: &Node) {
        let rest = self.label();
        let token = self.dice.pick(&[
            "len(1)",
            "(break(', ') len(1))",
            "(span('ab') | len(2))",
            "bal",
        ]);
        self.statement(&format!("{rest} = trim({{text}})"), 1);
        self.repeat_while(&node.body, &format!("{rest} {token} . {{TEXT}} ="));
    }

    /// A goto whose label is computed.
    fn switch(&mut self, node: &Node) {
        let (stem, end) = (self.label(), self.label());
        let (pace, arms) = (self.dice.pick(&[1, 7, FUEL / 5]), node.body.len());
        emit!(self, ":($('{stem}.' remdr(fuel / {pace}, {arms})))");
        for (index, arm) in node.body.chunks(1).enumerate() {
            self.place(&format!("{stem}.{index}"));
            self.block(arm);
            emit!(self, ":({end})");
        }
        self.place(&end);
    }

    /// Statements whose label `code` takes over in mid-run.
    fn patched(&mut self, node: &Node) {
        let (start, resume) = (self.label(), self.label());
        let (replaced, kept) = node.halves();
        let patch = format!("code(\"{start} {{assignment}} :({resume})\")");
        let moment = self.dice.below(FUEL);
        let until = moment.saturating_sub(FUEL / 20);
        self.statement(
            &format!("lt(fuel, {moment}) gt(fuel, {until}) {patch} :({start})"),
            1,
        );
        self.place(&start);
        self.block(replaced);
        self.place(&resume);
        self.block(kept);
    }

    /// A function that is defined as it is reached, and calls itself between two parts of its body.
    fn recursion(&mut self, node: &Node) {
        let (name, end) = (self.label(), self.label());
        let (before, after) = node.halves();
        self.statement(&format!("define('{name}(depth){{SCALAR}}')"), 0);
        self.statement(&format!("{{INT}} = {name}({{small}}) :({end})"), 0);
        self.place(&name);
        self.burn_fuel(&node.body);
        emit!(self, "gt(depth, 0) lt(&fnclevel, 30) :f(return)");
        self.block(before);
        emit!(self, "{name} = {name}(depth - 1) + depth");
        self.block(after);
        emit!(self, ":(return)");
        self.place(&end);
    }

    pub fn leave_function(&mut self) {
        let Some(index) = self.current else { return };
        let (result, exit) = self.pick(&[
            (3, ("{int}", "return")),
            (1, ("{any}", "return")),
            (2, ("", "freturn")),
            (2, ("{name}", "nreturn")),
        ]);
        self.statement(&format!("f{index} = {{test}} {result} :s({exit})"), 1);
    }
}
