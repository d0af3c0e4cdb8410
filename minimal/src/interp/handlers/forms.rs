//! The forms that instructions are decoded to. `[a]` is the word at `a + x`, `[b]` that at `b + y`.

use twinvm_runtime::CodePos;

use super::Slot::{Ia, Wa, Xs, Zero};
use super::{Core, Handler, Operands, STEP, pair, single};
use crate::layout::{CodeAddresses, WORD};
use crate::op::arithmetic::{append_digit, fold_case, take_digit};
use crate::op::{Arithmetic, WordOp};

pub(super) enum Next {
    On,
    Jump(CodePos),
    /// To this case of the instruction's jump table, which has it.
    Select(usize),
}

pub(super) trait Form {
    /// Runs an instruction, or changes nothing and returns `None`.
    fn run(operands: &Operands, core: &mut Core<'_>, memory: &mut [u8]) -> Option<Next>;
}

/// Declares the forms. One that `leads` shares a handler with a next one that `leads` or `follows`.
macro_rules! forms {
    (
        |$operands:pat_param, $core:ident, $memory:ident|
        leads { $($lead:ident $lead_body:block)* }
        follows { $($follow:ident $follow_body:block)* }
        alone { $($alone:ident $alone_body:block)* }
    ) => {
        forms!(@define |$operands, $core, $memory|
            $($lead $lead_body)* $($follow $follow_body)* $($alone $alone_body)*);

        fn led_by<F: Form>(second: Code) -> Handler {
            match second {
                $(Code::$lead => pair::<F, $lead>,)*
                $(Code::$follow => pair::<F, $follow>,)*
                _ => single::<F>,
            }
        }

        /// The handler for an instruction of the first form when one of the second comes next.
        pub(in crate::interp) fn handler(first: Code, second: Code) -> Handler {
            match first {
                $(Code::$lead => led_by::<$lead>(second),)*
                $(Code::$follow => single::<$follow>,)*
                $(Code::$alone => single::<$alone>,)*
            }
        }
    };
    (@define |$operands:pat_param, $core:ident, $memory:ident| $($name:ident $body:block)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(in crate::interp) enum Code { $($name,)* }

        $(
            struct $name;

            impl Form for $name {
                #[inline(always)]
                #[allow(unused_variables, unreachable_code, reason = "a form uses what it needs")]
                fn run(operands: &Operands, $core: &mut Core<'_>, $memory: &mut [u8]) -> Option<Next> {
                    let $operands = *operands;
                    $body;
                    Some(Next::On)
                }
            }
        )*
    };
}

macro_rules! jump_if {
    ($condition:expr, $to:expr) => {
        if $condition {
            return Some(Next::Jump($to));
        }
    };
}

forms! {
    |Operands { a, b, small, x, y, to }, core, memory|
    leads {
        Set { core[a] = core.sum(b, y) }
        Load { core[a] = core.load(memory, b, y)? }
        Store { core.store(memory, a, x, core.sum(b, y))? }
        Move { core.store(memory, a, x, core.load::<u64>(memory, b, y)?)? }
        // `small` is the step, so these serve both `-(x)` and `(x)+`.
        Pop {
            let value = core.load(memory, b, y)?;
            core.step(b, small.into());
            core[a] = value;
        }
        Push {
            core.store(memory, a, x, core.sum(b, y))?;
            core.step(a, small.into());
        }
        PushFrom {
            core.store(memory, a, x, core.load::<u64>(memory, b, y)?)?;
            core.step(a, small.into());
        }
        Add { core[a] = core[a].wrapping_add(core.sum(b, y)) }
        AddFrom { core[a] = core[a].wrapping_add(core.load(memory, b, y)?) }
        AddTo {
            let sum = core.sum(b, y).wrapping_add(core.load(memory, a, x)?);
            core.store(memory, a, x, sum)?;
        }
        AndFrom { core[a] &= core.load::<u64>(memory, b, y)? }
        XorFrom { core[a] ^= core.load::<u64>(memory, b, y)? }
        LoadChar {
            let character: u8 = core.load(memory, b, y)?;
            core.step(b, small.into());
            core[a] = character.into();
        }
        IfEq { jump_if!(core[a] == core.sum(b, y), to) }
        IfNe { jump_if!(core[a] != core.sum(b, y), to) }
        IfMemEq { jump_if!(core.load::<u64>(memory, a, x)? == core.sum(b, y), to) }
        IfMemNe { jump_if!(core.load::<u64>(memory, a, x)? != core.sum(b, y), to) }
        IfMem { jump_if!(selects(small, core.load(memory, a, x)?, core.sum(b, y)), to) }
        IfInteger { jump_if!(selects(small, core[Ia].cast_signed(), 0), to) }
    }
    follows {
        If { jump_if!(selects(small, core[a], core.sum(b, y)), to) }
        Sub { core[a] = core[a].wrapping_sub(core[b]) }
        Count {
            core.step(a, -1);
            jump_if!(core[a] != 0, to);
        }
        Jump { return Some(Next::Jump(to)) }
        Enter { return enter(core, core[b]) }
        EnterFrom { return enter(core, core.load(memory, b, y)?) }
        // The link, `y`, goes to `[a]`, and XS moves by `small`.
        Call {
            core.store(memory, a, x, core.sum(Zero, y))?;
            core.step(Xs, small.into());
            return Some(Next::Jump(to));
        }
        // The link is `[b]`, and XS moves by `small`.
        Exit {
            let call = CodeAddresses::LINKS.number(core.load(memory, b, y)?);
            core.program.calls.get(call).and(core.target(to, call))?;
            core.step(Xs, small.into());
            return Some(Next::Select(call));
        }
    }
    alone {
        Slow { return None }
        PopTo {
            core.store(memory, a, x, core.load::<u64>(memory, b, y)?)?;
            core.step(b, STEP);
        }
        StoreChar {
            core.store(memory, a, x, core[b] as u8)?;
            core.step(a, small.into());
        }
        SubFrom { core[a] = core[a].wrapping_sub(core.load(memory, b, y)?) }
        OrFrom { core[a] |= core.load::<u64>(memory, b, y)? }
        // `x` and `y` are the halves of a constant.
        SetWide { core[a] = wide(x, y) }
        AddWide { core[a] = core[a].wrapping_add(wide(x, y)) }
        IfWide { jump_if!(selects(small, core[a], wide(x, y)), to) }
        XorPop {
            core[a] ^= core.load::<u64>(memory, b, y)?;
            core.step(b, STEP);
        }
        And { core[a] &= core.sum(b, y) }
        Or { core[a] |= core.sum(b, y) }
        Xor { core[a] ^= core.sum(b, y) }
        ShiftLeft { core[a] = WordOp::ShiftLeft.apply(core[a], core.sum(b, y)) }
        ShiftRight { core[a] = WordOp::ShiftRight.apply(core[a], core.sum(b, y)) }
        RoundUp { core[a] = core.sum(a, x) & !u64::from(WORD - 1) }
        CountWords { core[a] = core.sum(a, x) / u64::from(WORD) }
        PointFrom { core[a] = core.sum(a, x).wrapping_add(core.load(memory, b, y)?) }
        FoldCase { core[a] = fold_case(core[a], small.cast_unsigned()) }
        AddWithCarry {
            let carry;
            (core[a], carry) = core[a].overflowing_add(core[b]);
            jump_if!(carry, to);
        }
        AddInteger { integer(Arithmetic::Add, core.load(memory, b, y)?, core)? }
        SubInteger { integer(Arithmetic::Sub, core.load(memory, b, y)?, core)? }
        MulInteger { integer(Arithmetic::Mul, core.load(memory, b, y)?, core)? }
        DivInteger { integer(Arithmetic::Div, core.load(memory, b, y)?, core)? }
        RemInteger { integer(Arithmetic::Rem, core.load(memory, b, y)?, core)? }
        NegateInteger { integer(Arithmetic::Mul, -1, core)? }
        Unsigned {
            jump_if!(core[Ia].cast_signed() < 0, to);
            core[a] = core[Ia];
        }
        AppendDigit { core[Ia] = append_digit(core[Ia].cast_signed(), core[b])?.cast_unsigned() }
        TakeDigit {
            let (shorter, digit) = take_digit(core[Ia].cast_signed());
            (core[Ia], core[a]) = (shorter.cast_unsigned(), digit);
        }
        LoadReal { core.ra = core.load(memory, b, y)? }
        StoreReal { core.store(memory, b, y, core.ra)? }
        AddReal { core.ra = Arithmetic::Add.on_reals(core.ra, core.load(memory, b, y)?) }
        SubReal { core.ra = Arithmetic::Sub.on_reals(core.ra, core.load(memory, b, y)?) }
        MulReal { core.ra = Arithmetic::Mul.on_reals(core.ra, core.load(memory, b, y)?) }
        DivReal { core.ra = Arithmetic::Div.on_reals(core.ra, core.load(memory, b, y)?) }
        IntegerToReal { core.ra = core[Ia].cast_signed() as f64 }
        IfMems { jump_if!(selects::<u64>(small, core.load(memory, a, x)?, core.load(memory, b, y)?), to) }
        IfPops {
            let (left, right) = (core.load(memory, a, x)?, core.load(memory, b, y)?);
            core.step(a, STEP);
            core.step(b, STEP);
            jump_if!(selects::<u64>(small, left, right), to);
        }
        // The blocks are at `[a]` and `[b]`, and `small` is the size of a unit.
        MoveUp {
            let (from, to) = (core.block(memory, a, x)?, core.block(memory, b, y)?);
            let is_plain = to.start.wrapping_sub(from.start) >= from.len() && from.len().is_multiple_of(small as usize);
            is_plain.then(|| memory.copy_within(from, to.start))?;
            (core[a], core[b]) = (core[a].wrapping_add(core[Wa]), core[b].wrapping_add(core[Wa]));
            core[Wa] = 0;
        }
        IfCharsDiffer {
            let differ = memory[core.block(memory, a, x)?] != memory[core.block(memory, b, y)?];
            (core[a], core[b], core[Wa]) = (0, 0, 0);
            jump_if!(differ, to);
        }
        IfReal {
            let ordering = core.ra.partial_cmp(&0.0)?;
            jump_if!(selects(small, ordering as i8, 0), to);
        }
        IfParity { jump_if!(core[a] % 2 == small as u64, to) }
        IfOverflow { jump_if!(i8::from(core.overflow) == small, to) }
        IfRealOverflow { jump_if!(i8::from(core.ra.is_finite()) != small, to) }
        // The table has `x` cases, then the default.
        Switch {
            let case = core[a].min(x as u64) as usize;
            return core.target(to, case).map(|_| Next::Select(case));
        }
        Identify { core[a] = core.program.entry(core[a])?.identity }
        CheckStack { (core[Xs] >= core.stack_limit).then_some(())? }
    }
}

/// Whether the bit for less (0), equal (1) or greater (2) is among the `outcomes`.
#[inline(always)]
fn selects<T: Ord>(outcomes: i8, left: T, right: T) -> bool {
    outcomes >> (u8::from(left >= right) + u8::from(left > right)) & 1 == 1
}

#[inline(always)]
fn wide(high: i32, low: i32) -> u64 {
    u64::from(high.cast_unsigned()) << 32 | u64::from(low.cast_unsigned())
}

#[inline(always)]
fn enter(core: &Core<'_>, address: u64) -> Option<Next> {
    let entry = CodeAddresses::ENTRIES.number(address);
    (entry < core.program.entries.len()).then_some(Next::Select(entry))
}

#[inline(always)]
fn integer(op: Arithmetic, operand: i64, core: &mut Core<'_>) -> Option<()> {
    let (result, overflow) = op.on_integers(core[Ia].cast_signed(), operand)?;
    (core[Ia], core.overflow) = (result.cast_unsigned(), overflow);
    Some(())
}
