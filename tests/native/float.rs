use twinvm_native::Width::{W32, W64};
use twinvm_native::{Assembler, Exit, FBinary, FReg, FUnary, FloatClass, Label, Mem, Reg};
use twinvm_runtime::Relation;

use super::{Guest, START, assemble};

const A: FReg = FReg::new(0);
const B: FReg = FReg::new(9);
const EDGES: [f64; 9] = [
    0.0,
    -0.0,
    1.5,
    -2.75,
    3e9,
    f64::MAX,
    1e-310,
    f64::INFINITY,
    f64::NAN,
];

/// Checks `A = model(A, B)`, and whether the code jumps.
fn check(emit: impl FnOnce(&mut Assembler<Guest>, Label), model: impl Fn(f64, f64) -> (f64, bool)) {
    let mut guest = Guest::new();
    let (mut code, entry) = assemble(emit);
    for (a, b) in EDGES.into_iter().flat_map(|a| EDGES.map(|b| (a, b))) {
        (code.state_mut()[A], code.state_mut()[B]) = (a, b);
        let (result, jumps) = model(a, b);
        assert_eq!(
            guest.run(&mut code, entry),
            Exit::Code(jumps.into()),
            "{a}, {b}"
        );
        assert_eq!(code.state()[A].to_string(), result.to_string(), "{a}, {b}");
    }
}

#[test]
fn arithmetic_is_ieee() {
    for op in [FBinary::Add, FBinary::Sub, FBinary::Mul, FBinary::Div] {
        let model = |a: f64, b: f64| match op {
            FBinary::Add => (a + b, false),
            FBinary::Sub => (a - b, false),
            FBinary::Mul => (a * b, false),
            FBinary::Div => (a / b, false),
        };
        check(|asm, _| asm.float_compute(op, A, B, A), |a, b| model(b, a));
        let through_memory = |asm: &mut Assembler<Guest>, _| {
            asm.float_store(Mem::absolute(START + 1), B);
            asm.float_compute(op, A, A, Mem::absolute(START + 1));
        };
        check(through_memory, model);
    }
    check(|asm, _| asm.float_unary(FUnary::Neg, A), |a, _| (-a, false));
    check(
        |asm, _| asm.float_unary(FUnary::Abs, A),
        |a, _| (a.abs(), false),
    );
    check(
        |asm, _| asm.float_unary(FUnary::Sqrt, A),
        |a, _| (a.sqrt(), false),
    );
}

#[test]
fn only_inequality_holds_of_nan() {
    for cond in Relation::ALL {
        assert_eq!(cond.holds(f64::NAN, 0.0), cond == Relation::NotEqual);
        for when in [false, true] {
            check(
                |asm, to| asm.float_branch(cond, A, B, when, to),
                |a, b| (a, cond.holds(a, b) == when),
            );
        }
    }
}

#[test]
fn classes_are_told_apart() {
    check(
        |asm, to| asm.branch_on_class(FloatClass::NotFinite, A, to),
        |a, _| (a, !a.is_finite()),
    );
    check(
        |asm, to| asm.branch_on_class(FloatClass::Abnormal, A, to),
        |a, _| (a, a != 0.0 && !a.is_normal()),
    );
}

#[test]
fn truncation_refuses_what_does_not_fit() {
    for (width, limit) in [(W32, 2_f64.powi(31)), (W64, 2_f64.powi(63))] {
        let there_and_back = |asm: &mut Assembler<Guest>, to| {
            asm.truncate(width, Reg::ALL[Reg::PRESERVED], A, to);
            asm.float_from_integer(width, A, Reg::ALL[Reg::PRESERVED]);
        };
        check(there_and_back, |a, _| {
            if a.abs() < limit {
                (a as i64 as f64, false)
            } else {
                (a, true)
            }
        });
    }
}
