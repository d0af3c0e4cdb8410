//! The intrinsic functions that take space from a zone, or are given space of their own.

use twinvm_runtime::Relation;
use twinvm_stdproc::spl::format::WORD_BITS;
use twinvm_stdproc::spl::zones::{ERROR_ROUTINE, OVERFLOW_FUNCTION};
use twinvm_stdproc::spl::{Pure, Service};

use super::{Lowerer, Value};
use crate::ir::{Exit, Op, Operand, Operator};
use crate::types::Type;

impl Lowerer<'_, '_> {
    /// Keeps the variables away from space that a service is given by a constant address.
    pub(super) fn name_space(&mut self, service: Service, arguments: &[Value]) {
        let (addresses, count): (&[usize], _) = match service {
            Service::InitStorage => (&[0], 1),
            Service::SetUp => (&[2], 1),
            Service::SetBlock => (&[0], 2),
            Service::CopyBlock => (&[0, 1], 2),
            _ => return,
        };
        let constant = |position: usize| arguments[position].operand.constant();
        for address in addresses.iter().filter_map(|&position| constant(position)) {
            self.allocator
                .name(address, constant(count).unwrap_or(u32::MAX));
        }
    }

    /// Sets the overflow function of the zone that a service has just made.
    pub(super) fn give_error_routine(&mut self) {
        let zone = self.served(Type::INTEGER).operand;
        let overflow = self.pointed_to(zone, Operand::integer(OVERFLOW_FUNCTION));
        self.copy(overflow, Operand::integer(ERROR_ROUTINE), 1);
    }

    fn make(&mut self, words: Operand, exit: &Exit) -> Value {
        self.uses_zones = true;
        let arguments = [words, Operand::ZERO].map(Value::integer);
        self.serve(Service::Make, &arguments, Some(exit.clone()));
        self.served(Type::INTEGER)
    }

    pub(super) fn make_string_space(
        &mut self,
        capacity: Operand,
        bits: Operand,
        exit: &Exit,
    ) -> Value {
        let total = self.binary(Operator::Multiply, capacity, bits);
        let rounded = self.binary(Operator::Add, total, Operand::integer(WORD_BITS - 1));
        let words = self.binary(Operator::Divide, rounded, Operand::integer(WORD_BITS));
        self.make(words, exit)
    }

    /// An address or, if that is 0, the block that `make` takes.
    fn given_or_made(
        &mut self,
        address: Operand,
        make: impl FnOnce(&mut Self) -> Value,
    ) -> Operand {
        let (space, given) = (self.hidden_variable(1), self.label());
        self.copy(space, address, 1);
        self.branch_if(Relation::NotEqual, address, Operand::ZERO, given);
        let block = make(self);
        self.copy(space, block.operand, 1);
        self.ops.push(Op::Label(given));
        space.into()
    }

    /// `ST'DESC(n, address, bits, byte)`: an empty string that starts at that byte of the word.
    pub(super) fn new_string(&mut self, arguments: &[Value], exit: &Exit) -> Value {
        let [capacity, address, bits, byte] =
            [0, 1, 2, 3].map(|at| self.saved(arguments[at]).operand);
        let whole = self.binary(Operator::Add, capacity, byte);
        let space = self.given_or_made(address, |this| this.make_string_space(whole, bits, exit));
        let unmoved = [Operand::ZERO, capacity, space, bits].map(Value::integer);
        self.serve(Service::SetUp, &unmoved, None);
        let (unmoved, string) = (
            self.served(Type::STRING),
            self.temporary(Type::STRING.words()),
        );
        for word in 0..Type::STRING.words() {
            let step = [unmoved.operand.plus(word), byte].map(Value::integer);
            let pointer = self.apply(Pure::Advance, &step, Type::INTEGER);
            self.copy(string.plus(word), pointer.operand, 1);
        }
        Value::new(Type::STRING, string)
    }

    /// `AR'DESC(n, address, words, lower)`: an array of n elements of so many words.
    pub(super) fn new_array(&mut self, arguments: &[Value], exit: &Exit) -> Value {
        let [count, address, element, lower] =
            [0, 1, 2, 3].map(|at| self.saved(arguments[at]).operand);
        let space = self.given_or_made(address, |this| {
            let words = this.binary(Operator::Multiply, count, element);
            this.make(words, exit)
        });
        self.fill_slot(0, &[space, Operand::ZERO, lower, element]);
        self.fill_slot(1, &[count, Operand::ZERO]);
        self.ops.push(Op::Service(Service::DescribeArray, None));
        self.served(Type::ARRAY)
    }
}
