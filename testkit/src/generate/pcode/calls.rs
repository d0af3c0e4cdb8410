//! Calls, procedure parameters and non-local jumps.

use super::expressions::Expression;
use super::frame::{self, Sort, TOTAL};
use super::writer::{MAIN, Writer, emit};

/// Bytes in a procedure parameter, and in the display that is saved while one runs.
const CLOSURE_SIZE: u32 = 40;

impl Writer {
    /// The procedures that Pascal's scopes would let the running one name.
    fn visible(&self) -> Vec<usize> {
        let scopes = self.scopes();
        (1..self.procedures.len())
            .filter(|&id| scopes.contains(&self.procedures[id].parent))
            .collect()
    }

    /// A procedure parameter that is in scope, by its level.
    fn function_parameter(&mut self) -> Option<u32> {
        let owner = self.scope();
        self.procedures[owner]
            .takes_function
            .then_some(self.procedures[owner].level)
    }

    /// Calls something with this type of result, or makes do with a simple value.
    pub fn call(&mut self, result: char, depth: u8) {
        let mut callees = self.visible();
        callees.retain(|&id| self.procedures[id].result == result);
        let nested: Vec<_> = callees
            .iter()
            .copied()
            .filter(|&id| self.procedures[id].parent == self.current)
            .collect();
        if !nested.is_empty() && self.dice.one_in(2) {
            callees = nested;
        }
        match (result, self.function_parameter()) {
            ('I', Some(level)) if !self.dice.one_in(3) => {
                let top = self.top;
                emit!(
                    self,
                    "MST {},{}",
                    frame::CLOSURE * 10 + level,
                    self.reserve(CLOSURE_SIZE)
                );
                let frame = self.arguments(depth);
                emit!(self, "CUP I,9,*PFPARM*,{frame}");
                self.top = top;
            }
            ('R', _) if callees.is_empty() => self.real(0),
            _ if callees.is_empty() => {}
            _ => {
                let callee = self.dice.pick(&callees);
                self.call_directly(callee, depth);
            }
        }
    }

    /// So that few procedures go uncalled.
    pub fn call_each_child(&mut self, depth: u8) {
        for callee in self.visible() {
            if self.procedures[callee].parent == self.current && !self.dice.one_in(4) {
                self.next_line();
                self.call_directly(callee, depth);
                match self.procedures[callee].result {
                    'I' => emit!(self, "LOD I,{TOTAL}; XOR I; STR I,{TOTAL}"),
                    'R' => emit!(self, "STR R,{}", self.variable_of(MAIN, Sort::Real, 0)),
                    _ => {}
                }
            }
        }
    }

    fn call_directly(&mut self, callee: usize, depth: u8) {
        let (top, procedure) = (self.top, self.procedures[callee].clone());
        emit!(self, "MST {},0", procedure.level - 1);
        let frame = self.arguments(depth);
        if procedure.takes_function {
            self.pass_function(frame + frame::CLOSURE);
        }
        emit!(self, "CUP {},9,$PRV{callee:04},{frame}", procedure.result);
        self.top = top;
    }

    /// Stores the arguments that every procedure takes, and returns the offset of its frame.
    fn arguments(&mut self, depth: u8) -> u32 {
        self.top = self.top.next_multiple_of(8);
        let (level, frame) = (self.level(), self.reserve(frame::LOCALS));
        let arguments: [(Expression, _, _); 4] = [
            (Self::int, 'I', frame::FIRST),
            (Self::int_address, 'A', frame::REFERENCE),
            (Self::real, 'R', frame::REAL),
            (Self::int, 'I', frame::SECOND),
        ];
        for (argument, letter, offset) in arguments {
            let depth = if self.dice.one_in(2) { depth } else { 0 };
            argument(self, depth);
            emit!(self, "STR {letter},{level},{}", frame + offset);
        }
        frame
    }

    fn pass_function(&mut self, offset: u32) {
        let level = self.level();
        if let Some(from) = self.function_parameter() {
            return emit!(
                self,
                "LDA {level},{offset}; LDA {from},{}; MOV {CLOSURE_SIZE}",
                frame::CLOSURE
            );
        }
        let mut functions = self.visible();
        functions
            .retain(|&id| self.procedures[id].result == 'I' && !self.procedures[id].takes_function);
        let function = self.dice.pick(&functions).max(self.dice.pick(&functions));
        emit!(self, "LCA P,$PRV{function:04}; STR A,{level},{offset}");
        emit!(
            self,
            "LDA {level},{}; LDA 1,84; MOV {}",
            offset + 4,
            CLOSURE_SIZE - 4
        );
    }

    /// Perhaps leaves for the end of an enclosing procedure.
    pub fn jump_out(&mut self, depth: u8) {
        let mut targets = self.scopes();
        targets.retain(|&id| id != self.current && self.procedures[id].has_landing);
        if !targets.is_empty() {
            let stay = self.label();
            self.condition(depth);
            emit!(self, "FJP {stay}; UXJ #####{:03}", self.dice.pick(&targets));
            self.place(&stay);
        }
    }
}
