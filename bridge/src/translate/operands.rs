//! The operand stack, which exists only while translating.
//!
//! An integer is the low 32 bits of a word, plus a constant that has not been added yet. Knowing
//! bounds for the word saves most of the masking, biasing and checking that would otherwise follow.

use twinvm_minimal::write::*;
use twinvm_pcode::MAX_DEPTH;

use super::procedure::Translator;
use super::support::LOW32;

/// The largest word that is an integer as it stands.
pub(super) const LOW_32: u64 = u32::MAX as u64;
/// The largest word that is a positive integer.
pub(super) const LOW_31: u64 = i32::MAX as u64;

const WORK_REGISTERS: [W; 3] = [Wa, Wb, Wc];

/// Where an operand's word is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Home {
    /// Nowhere: it is zero, so the operand is a constant.
    Zero,
    /// In XR.
    Frame,
    Work(W),
    /// In working storage.
    Cell(usize),
    /// A real in RA.
    Accumulator,
    /// A real constant, by its bits.
    Real(u64),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Operand {
    pub(super) home: Home,
    /// Bounds on the word. They mean nothing for a real.
    pub(super) least: u64,
    pub(super) most: u64,
    pub(super) plus: u32,
}

impl Operand {
    pub(super) fn new(home: Home, most: u64) -> Operand {
        Operand {
            home,
            least: 0,
            most,
            plus: 0,
        }
    }

    pub(super) fn constant(value: u32) -> Operand {
        Operand {
            plus: value,
            ..Operand::new(Home::Zero, 0)
        }
    }

    pub(super) fn as_constant(self) -> Option<u32> {
        (self.home == Home::Zero).then_some(self.plus)
    }

    /// Bounds on the integer, taken as unsigned.
    pub(super) fn range(self) -> (u64, u64) {
        let (least, most) = (
            self.least + u64::from(self.plus),
            self.most + u64::from(self.plus),
        );
        if least >> 32 == most >> 32 {
            (least & LOW_32, most & LOW_32)
        } else {
            (0, LOW_32)
        }
    }

    /// Whether its word can change, or be lost, when other code runs.
    pub(super) fn is_computed(self) -> bool {
        !matches!(self.home, Home::Zero | Home::Frame | Home::Real(_))
    }
}

/// Operands are named by how many lie above them, so the top one is 0. Registers are taken from
/// the deepest operand that has one, so the top three never lose theirs to each other.
impl Translator<'_> {
    pub(super) fn operand(&mut self, above: usize) -> &mut Operand {
        let index = self.stack.len() - 1 - above;
        &mut self.stack[index]
    }

    pub(super) fn push(&mut self, operand: Operand) {
        self.stack.push(operand);
    }

    pub(super) fn push_constant(&mut self, value: impl Into<u32>) {
        self.push(Operand::constant(value.into()));
    }

    /// Pushes an operand of at most `most`, which the caller is about to put in the register.
    pub(super) fn push_register(&mut self, most: u64) -> W {
        let register = self.free_register();
        self.push(Operand::new(Home::Work(register), most));
        register
    }

    pub(super) fn pop(&mut self, count: usize) {
        self.stack.truncate(self.stack.len() - count);
    }

    /// Moves an operand to the top.
    pub(super) fn roll(&mut self, above: usize) {
        let index = self.stack.len() - 1 - above;
        self.stack[index..].rotate_left(1);
    }

    /// Pushes a copy of an operand.
    pub(super) fn pick(&mut self, above: usize) {
        let mut copy = *self.operand(above);
        if copy.is_computed() {
            self.leave_accumulator(above);
            let register = self.free_register();
            let word = self.word(above);
            self.text.put(Mov(register, word));
            copy.home = Home::Work(register);
        }
        self.push(copy);
    }

    /// A literal for a number, which a comment shows if nothing else does.
    pub(super) fn literal(&mut self, value: impl Into<u64>) -> Opv {
        let value = value.into();
        if self.writer.hides(value) && !self.text.has_remark() {
            self.text
                .remark(&super::data::describe(value, self.program));
        }
        Literal(self.writer.number(value))
    }

    pub(super) fn bits(&mut self, bits: u64) -> Symbol {
        self.writer.constant(Constant::Bits(bits))
    }

    pub(super) fn holder(&self, home: Home) -> Option<usize> {
        self.stack
            .iter()
            .rev()
            .position(|operand| operand.home == home)
    }

    fn unused_register(&self) -> Option<W> {
        WORK_REGISTERS
            .into_iter()
            .find(|&register| self.holder(Home::Work(register)).is_none())
    }

    fn free_register(&mut self) -> W {
        loop {
            if let Some(register) = self.unused_register() {
                return register;
            }
            let deepest = self
                .stack
                .iter()
                .rev()
                .rposition(|operand| matches!(operand.home, Home::Work(_)));
            self.spill(deepest.expect("the registers are in use"));
        }
    }

    /// Gives an operand a cell of its own, and returns the cell's name.
    pub(super) fn assign_cell(&mut self, above: usize) -> Symbol {
        let mut is_used = [false; 2 * MAX_DEPTH];
        for operand in &self.stack {
            if let Home::Cell(cell) = operand.home {
                is_used[cell] = true;
            }
        }
        let cell = is_used.iter().take_while(|&&is_used| is_used).count();
        if cell == self.cells.len() {
            self.cells.push(self.writer.names.fresh("opd00"));
        }
        self.operand(above).home = Home::Cell(cell);
        self.cells[cell]
    }

    /// Moves an operand out of its register, if it has one.
    fn spill(&mut self, above: usize) {
        if let Home::Work(register) = self.operand(above).home {
            let cell = self.assign_cell(above);
            self.text.put(Mov(cell, register));
        }
        self.leave_accumulator(above);
    }

    /// Only memory can take a real from RA.
    pub(super) fn leave_accumulator(&mut self, above: usize) {
        if self.operand(above).home == Home::Accumulator {
            let cell = self.assign_cell(above);
            self.text.put(Str(cell));
        }
    }

    /// Empties the registers of all but the top `count` operands.
    pub(super) fn spill_under(&mut self, count: usize) {
        (count..self.stack.len()).for_each(|above| self.spill(above));
    }

    /// An operand's word, as the source of a `mov`. A constant's is the constant.
    pub(super) fn word(&mut self, above: usize) -> Opv {
        match self.operand(above).as_constant() {
            Some(value) => self.literal(value),
            None => self.place(above).into(),
        }
    }

    /// The register or the word of memory that holds an operand other than a constant integer.
    pub(super) fn place(&mut self, above: usize) -> Opn {
        match self.operand(above).home {
            Home::Frame => Xr.into(),
            Home::Work(register) => register.into(),
            _ => self.in_memory(above).into(),
        }
    }

    /// Moves a real or a computed integer to memory, unless it is there, and returns its label.
    fn in_memory(&mut self, above: usize) -> Symbol {
        self.spill(above);
        match self.operand(above).home {
            Home::Cell(cell) => self.cells[cell],
            Home::Real(bits) => self.writer.constant(Constant::Real(bits)),
            home => unreachable!("{home:?} holds neither"),
        }
    }

    /// Moves an operand's word to a register that is free.
    fn fetch(&mut self, above: usize, register: W) {
        if self.operand(above).as_constant() == Some(0) {
            self.text.put(Zer(register));
        } else {
            let word = self.word(above);
            self.text.put(Mov(register, word));
        }
        let operand = self.operand(above);
        if let Some(value) = operand.as_constant() {
            (operand.least, operand.most, operand.plus) = (value.into(), value.into(), 0);
        }
        operand.home = Home::Work(register);
    }

    /// The register that holds an operand's word.
    pub(super) fn in_register(&mut self, above: usize) -> W {
        if let Home::Work(register) = self.operand(above).home {
            return register;
        }
        let register = self.free_register();
        self.fetch(above, register);
        register
    }

    /// Puts an operand's word in a particular register.
    pub(super) fn move_to(&mut self, above: usize, register: W) {
        match (self.holder(Home::Work(register)), self.unused_register()) {
            (Some(holder), _) if holder == above => return,
            (Some(holder), Some(unused)) => self.fetch(holder, unused),
            (Some(holder), None) => self.spill(holder),
            (None, _) => {}
        }
        self.fetch(above, register);
    }

    /// A register that holds the operand: an integer in its low half, or a real.
    pub(super) fn settled(&mut self, above: usize) -> W {
        let register = self.in_register(above);
        let Operand {
            least, most, plus, ..
        } = *self.operand(above);
        // A word must not go below zero. If subtracting might take it there, add 2^32 less as much.
        let minus = plus.wrapping_neg();
        let (least, most) = match plus {
            0 => return register,
            _ if plus.cast_signed() < 0 && least >= minus.into() => {
                self.step(register, minus, Dcv, Sub);
                (least - u64::from(minus), most - u64::from(minus))
            }
            _ => {
                self.step(register, plus, Icv, Add);
                (least + u64::from(plus), most + u64::from(plus))
            }
        };
        *self.operand(above) = Operand {
            least,
            ..Operand::new(Home::Work(register), most)
        };
        register
    }

    fn step(
        &mut self,
        register: W,
        amount: u32,
        by_one: fn(W) -> Instruction,
        by_more: fn(W, Opv) -> Instruction,
    ) {
        if amount == 1 {
            return self.text.put(by_one(register));
        }
        let amount = self.literal(amount);
        self.text.put(by_more(register, amount));
    }

    /// A register that holds an integer operand and nothing else.
    pub(super) fn exact(&mut self, above: usize) -> W {
        let register = self.settled(above);
        let operand = self.operand(above);
        if operand.most > LOW_32 {
            (operand.least, operand.most) = operand.range();
            self.text.put(Anb(register, LOW32));
        }
        register
    }

    /// An integer operand as the source of a `mov`, by way of a register only if need be.
    pub(super) fn value(&mut self, above: usize) -> Opv {
        self.make_exact(above);
        self.word(above)
    }

    /// Makes an operand's word equal to its integer, unless it is a constant.
    pub(super) fn make_exact(&mut self, above: usize) {
        let operand = *self.operand(above);
        if operand.home != Home::Zero && (operand.plus != 0 || operand.most > LOW_32) {
            self.exact(above);
        }
    }

    /// Loads RA with a real operand.
    pub(super) fn in_accumulator(&mut self, above: usize) {
        match self.holder(Home::Accumulator) {
            Some(holder) if holder == above => return,
            Some(holder) => self.spill(holder),
            None => {}
        }
        let word = self.in_memory(above);
        self.text.put(Ldr(word));
        self.operand(above).home = Home::Accumulator;
    }

    /// Calls a support routine on the top `count` integers, which it takes in WA, WB, WC and XL.
    pub(super) fn call_support(&mut self, routine: Symbol, count: usize) {
        self.spill_under(count);
        let mut count = count;
        if count > WORK_REGISTERS.len() {
            let last = self.value(0);
            self.text.put(Mov(Xl, last));
            self.pop(1);
            count -= 1;
        }
        self.pass_in_registers(count);
        self.pop(count);
        self.enter_support(routine);
    }

    /// Puts the top `count` integers in WA, WB and WC, the deepest first.
    pub(super) fn pass_in_registers(&mut self, count: usize) {
        for (above, register) in (0..count).rev().zip(WORK_REGISTERS) {
            self.move_to(above, register);
            self.exact(above);
        }
    }

    pub(super) fn enter_support(&mut self, routine: Symbol) {
        self.base = None;
        self.text.put(self.writer.call(routine));
    }

    /// Pushes what a call has left in a register.
    pub(super) fn push_result(&mut self, register: W, most: u64) {
        self.push(Operand::new(Home::Work(register), most));
    }
}
