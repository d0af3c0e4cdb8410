use rstest::rstest;
use twinvm_native::Width::{W32, W64};
use twinvm_native::{
    Assembler, Binary, Cond, Dividend, Division, Exit, Flag, Label, Mem, Operand, Reg, Scale,
    Shift, Size, Width,
};
use twinvm_runtime::Addr;

use super::{Guest, START, assemble};

const EDGES: [i64; 23] = [
    0,
    1,
    -1,
    2,
    3,
    5,
    -7,
    8,
    -8,
    127,
    128,
    -4096,
    0x5000,
    -0x12_3456,
    1_000_003,
    0x00ff_00ff_00ff_00ff,
    1 << 30,
    0x7fff_ffff,
    -0x8000_0000,
    0xffff_ffff,
    0x1_2345_6789,
    i64::MAX,
    i64::MIN,
];

fn signed(width: Width, value: i64) -> i64 {
    match width {
        W32 => (value as i32).into(),
        W64 => value,
    }
}

fn unsigned(width: Width, value: i64) -> u64 {
    match width {
        W32 => (value as u32).into(),
        W64 => value as u64,
    }
}

/// Checks `dst = model(dst, src)`, and whether it jumps, with `src` as each kind of operand and
/// with the registers that x86-64 treats specially. No other register may change.
fn check(
    width: Width,
    emit: impl Fn(&mut Assembler<Guest>, Reg, Operand, Label),
    model: impl Fn(i64, i64) -> (i64, bool),
) {
    let [plain, .., counter, high] = Reg::ALL;
    let mut guest = Guest::new();
    for dst in [plain, counter, high, Reg::ALL[2]] {
        let pointer = if dst == high { counter } else { high };
        let places = [
            plain.into(),
            counter.into(),
            high.into(),
            Mem::at(pointer, 8).into(),
        ];
        for src in places.into_iter().chain(EDGES.map(Operand::Imm)) {
            let (mut code, entry) = assemble(|asm, taken| emit(asm, dst, src, taken));
            for (a, b) in EDGES.into_iter().flat_map(|a| EDGES.map(|b| (a, b))) {
                let state = code.state_mut();
                Reg::ALL
                    .into_iter()
                    .for_each(|reg| state[reg] = 0x5555_5555_0000 + reg.index() as u64);
                state[dst] = a as u64;
                match src {
                    Operand::Reg(src) if src != dst => state[src] = b as u64,
                    Operand::Reg(_) if a == b => {}
                    Operand::Imm(value) if value == b => {}
                    Operand::Reg(_) | Operand::Imm(_) => continue,
                    Operand::Mem(_) => {
                        state[pointer] = START.into();
                        guest.memory.store(Addr(START + 8), b).unwrap();
                    }
                }
                let before = state.clone();
                let exit = guest.run(&mut code, entry);
                let (result, jumps) = model(signed(width, a), signed(width, b));
                assert_eq!(
                    (signed(width, code.state()[dst] as i64), exit),
                    (signed(width, result), Exit::Code(jumps.into())),
                    "{dst:?} = {a}, {src:?} = {b}"
                );
                for reg in Reg::ALL.into_iter().filter(|&reg| reg != dst) {
                    assert_eq!(
                        code.state()[reg],
                        before[reg],
                        "{reg:?} with {dst:?}, {src:?}"
                    );
                }
            }
        }
    }
}

fn exact(op: Binary, a: i64, b: i64) -> i128 {
    let (a, b) = (i128::from(a), i128::from(b));
    match op {
        Binary::Add => a + b,
        Binary::Sub => a - b,
        Binary::Mul => a * b,
        Binary::And => a & b,
        Binary::Or => a | b,
        Binary::Xor => a ^ b,
    }
}

#[rstest]
fn arithmetic_wraps_and_reports_overflow(#[values(W32, W64)] width: Width) {
    for op in [
        Binary::Add,
        Binary::Sub,
        Binary::Mul,
        Binary::And,
        Binary::Or,
        Binary::Xor,
    ] {
        let model = |a, b| {
            let exact = exact(op, a, b);
            (
                exact as i64,
                i128::from(signed(width, exact as i64)) != exact,
            )
        };
        check(
            width,
            |asm, dst, src, to| asm.binary_and_branch(op, width, dst, src, Flag::Overflow, to),
            model,
        );
        check(
            width,
            |asm, dst, src, _| asm.compute(op, width, dst, src, dst),
            |a, b| (model(b, a).0, false),
        );
        let in_memory = |asm: &mut Assembler<Guest>, dst: Reg, src, _| {
            asm.mov(width, Mem::absolute(START), dst);
            asm.binary(op, width, Mem::absolute(START), src);
            asm.mov(width, dst, Mem::absolute(START));
        };
        check(width, in_memory, |a, b| (model(a, b).0, false));
    }
}

#[rstest]
fn shifts_take_their_count_modulo_the_width(#[values(W32, W64)] width: Width) {
    let count = |b: i64| b & if width == W32 { 31 } else { 63 };
    let shift =
        |op| move |asm: &mut Assembler<Guest>, dst, src: Operand, _| asm.shift(op, width, dst, src);
    check(width, shift(Shift::Left), |a, b| (a << count(b), false));
    check(width, shift(Shift::RightSigned), |a, b| {
        (a >> count(b), false)
    });
    check(width, shift(Shift::Right), |a, b| {
        ((unsigned(width, a) >> count(b)) as i64, false)
    });
}

#[rstest]
fn division_truncates_and_never_traps(#[values(W32, W64)] width: Width) {
    let least = if width == W32 {
        i32::MIN.into()
    } else {
        i64::MIN
    };
    for part in [Division::Quotient, Division::Remainder] {
        let wrapping = |a: i64, b: i64| match part {
            _ if b == 0 => (a, true),
            Division::Quotient => (a.wrapping_div(b), false),
            Division::Remainder => (a.wrapping_rem(b), false),
        };
        check(
            width,
            |asm, dst, src, to| asm.divide(part, width, dst, src, to, Some(to)),
            |a, b| {
                let (result, by_zero) = wrapping(a, b);
                (
                    result,
                    by_zero || (part, a, b) == (Division::Quotient, least, -1),
                )
            },
        );
        let constants_apart = |asm: &mut Assembler<Guest>, dst: Reg, src, to| match src {
            Operand::Imm(divisor) if signed(width, divisor) != 0 => {
                let (negative, done) = (asm.label(), asm.label());
                asm.branch(Cond::Lt, width, dst, 0, negative);
                asm.divide_by_constant(part, width, dst, divisor, Dividend::NonNegative);
                asm.jump(done);
                asm.bind(negative);
                asm.divide_by_constant(part, width, dst, divisor, Dividend::Any);
                asm.bind(done);
            }
            _ => asm.divide(part, width, dst, src, to, None),
        };
        check(width, constants_apart, wrapping);
    }
}

#[rstest]
fn comparisons_branch_and_set(#[values(W32, W64)] width: Width) {
    use Cond::{Above, AboveEq, Below, BelowEq, Eq, Ge, Gt, Le, Lt, Ne};
    for cond in [Eq, Ne, Lt, Le, Gt, Ge, Below, BelowEq, Above, AboveEq] {
        let holds = |a: i64, b: i64| match cond {
            Eq => a == b,
            Ne => a != b,
            Lt => a < b,
            Le => a <= b,
            Gt => a > b,
            Ge => a >= b,
            Below => (a as u64) < b as u64,
            BelowEq => a as u64 <= b as u64,
            Above => a as u64 > b as u64,
            AboveEq => a as u64 >= b as u64,
        };
        check(
            width,
            |asm, dst, src, to| asm.branch(cond, width, dst, src, to),
            |a, b| (a, holds(a, b)),
        );
        check(
            width,
            |asm, dst, src, _| asm.set_if(cond, width, src, dst, dst),
            |a, b| (holds(b, a).into(), false),
        );
    }
    check(
        width,
        |asm, dst, src, to| asm.branch_on_mask(width, dst, src, true, to),
        |a, b| (a, a & b != 0),
    );
    check(
        width,
        |asm, dst, _, to| asm.branch_on_range(width, dst, (-7, 127), false, to),
        |a, _| (a, !(-7..=127).contains(&a)),
    );
    check(
        width,
        |asm, dst, src, _| asm.set_on_range(width, src, (-7, 127), dst),
        |_, b| ((-7..=127).contains(&b).into(), false),
    );
}

#[test]
fn every_address_form_wraps_at_32_bits() {
    let [base, index, value, ..] = Reg::ALL;
    let start = START as i32;
    let forms = [
        (Mem::absolute(START + 9), 9),
        (Mem::at(base, 3), 3),
        (Mem::at(base, 300), 300),
        (Mem::indexed(Some(base), index, Scale::X1, 5), 3),
        (Mem::indexed(Some(base), index, Scale::X4, 200), 192),
        (Mem::indexed(Some(base), index, Scale::X8, 17), 1),
        (Mem::indexed(None, index, Scale::X1, start + 2), 0),
        (Mem::indexed(None, index, Scale::X4, start + 9), 1),
        (Mem::indexed(None, index, Scale::X8, start + 18), 2),
    ];
    for (mem, offset) in forms {
        for size in [Size::B1, Size::B2, Size::B4, Size::B8] {
            let mut guest = Guest::new();
            let (mut code, entry) = assemble(|asm, _| {
                asm.mov(W64, base, 0x77_0000_0000 + i64::from(START));
                asm.mov(W32, index, -2);
                asm.mov(W64, value, -3);
                asm.store(size, mem, value);
                asm.load_signed(W64, size, value, mem);
                asm.load(size, base, mem);
            });
            assert_eq!(guest.run(&mut code, entry), Exit::Code(0));
            let stored = -3_i64 as u64 & u64::MAX >> (64 - 8 * size.bytes());
            assert_eq!(guest.memory.load(Addr(START + offset)), Ok(stored));
            assert_eq!(
                (code.state()[value] as i64, code.state()[base]),
                (-3, stored)
            );
        }
    }
}

#[rstest]
fn bits_and_choices_need_no_other_register(#[values(W32, W64)] width: Width) {
    let bits = if width == W32 { 32 } else { 64 };
    let with_register = |emit: fn(&mut Assembler<Guest>, Width, Reg, Reg, Label)| {
        move |asm: &mut Assembler<Guest>, dst: Reg, src: Operand, to| {
            let spare = Reg::ALL[1];
            asm.mov(W64, Mem::slot(0), spare);
            asm.mov(W64, spare, src);
            let (jumped, done) = (asm.label(), asm.label());
            emit(asm, width, dst, spare, jumped);
            asm.mov(W64, spare, Mem::slot(0));
            asm.jump(done);
            asm.bind(jumped);
            asm.mov(W64, spare, Mem::slot(0));
            asm.jump(to);
            asm.bind(done);
        }
    };
    let bit = |b: i64| 1_i64 << b.rem_euclid(bits);
    check(
        width,
        with_register(|asm, width, dst, src, _| asm.set_bit(width, dst, src)),
        |a, b| (a | bit(b), false),
    );
    check(
        width,
        with_register(|asm, width, dst, src, to| asm.branch_on_bit(width, dst, src, true, to)),
        |a, b| (a, a & bit(b) != 0),
    );
    check(
        width,
        with_register(|asm, width, dst, src, _| asm.move_if(Cond::Lt, width, dst, src, dst, src)),
        |a, b| (a.max(b), false),
    );
    check(
        width,
        with_register(|asm, width, dst, src, _| asm.move_on_range(width, src, (-7, 8), dst, src)),
        |a, b| (if (-7..=8).contains(&b) { b } else { a }, false),
    );
    check(
        width,
        with_register(|asm, width, dst, src, _| {
            asm.order_unsigned(width, dst, src, dst);
            asm.load_signed(W64, Size::B4, dst, dst);
        }),
        |a, b| (unsigned(width, a).cmp(&unsigned(width, b)) as i64, false),
    );
}
