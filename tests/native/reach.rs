//! Distances that some processors cannot span in one instruction.

use std::time::Duration;

use rstest::rstest;
use twinvm_native::Width::{W32, W64};
use twinvm_native::{Assembler, Binary, Code, Cond, Exit, Label, Mem, Reg, Shift, Size};
use twinvm_runtime::{Addr, StopReason};

use super::{Guest, START, assemble};

const R: Reg = Reg::ALL[0];
const OTHER: Reg = Reg::ALL[1];

/// Over a megabyte of code that changes only `OTHER`, and goes to `rare` if `R` is 1.
fn long_way(asm: &mut Assembler<Guest>, rare: Label) {
    for _ in 0..300 {
        asm.branch(Cond::Eq, W64, R, 1, rare);
        (0..1000).for_each(|_| asm.binary(Binary::Add, W64, OTHER, 1));
    }
}

#[test]
fn branches_span_megabytes_both_ways() {
    let (mut code, entry) = assemble(|asm, taken| {
        let (back, middle, end) = (asm.label(), asm.label(), asm.label());
        asm.jump(middle);
        asm.bind(back);
        asm.exit(2);
        asm.bind(middle);
        asm.branch(Cond::Eq, W64, R, 0, end);
        long_way(asm, taken);
        asm.branch(Cond::Eq, W64, R, 2, back);
        let table = asm.fixed_table(std::iter::repeat_n(end, 300_000));
        asm.jump_fixed(R, 0, table, taken);
        asm.bind(end);
    });
    for (value, exit, additions) in [
        (0, 0, 0),
        (1, 1, 0),
        (2, 2, 300_000),
        (299_999, 0, 300_000),
        (300_000, 1, 300_000),
    ] {
        (code.state_mut()[R], code.state_mut()[OTHER]) = (value, 0);
        assert_eq!(Guest::new().run(&mut code, entry), Exit::Code(exit));
        assert_eq!(code.state()[OTHER], additions);
    }
}

#[test]
fn an_extension_reaches_distant_code_before_and_after_a_redirection() {
    let mut asm = Assembler::<Guest>::new(16);
    let [first, second] = [1, 2].map(|exit| (asm.here(), asm.exit(exit)).0);
    let (entry, table) = (asm.here(), asm.table([first]));
    asm.jump_indexed(W64, R, 0, table, first);
    long_way(&mut asm, first);
    let mut code = Code::new(asm.link(4).unwrap(), 4096).unwrap();

    let mut asm = code.assembler(16);
    let (start, away) = (asm.here(), asm.import(code.entry(first)));
    asm.branch(Cond::Eq, W64, R, 0, away);
    asm.exit(3);
    let added = code.append(asm).unwrap();
    code.retarget(table, 0, code.entry_in(added, start));
    assert_eq!(Guest::new().run(&mut code, entry), Exit::Code(1));
    code.redirect(added, away, code.entry(second)).unwrap();
    assert_eq!(Guest::new().run(&mut code, entry), Exit::Code(2));
    code.undo_redirections().unwrap();
    assert_eq!(Guest::new().run(&mut code, entry), Exit::Code(1));
}

#[rstest]
fn tables_and_constants_lie_anywhere_in_the_data(#[values(0, 5000, 2_200_000)] before: usize) {
    let (mut code, entry) = assemble(|asm, taken| {
        asm.values(std::iter::repeat_n(0, before));
        let (values, constant) = (asm.values([5, 7]), asm.constant(30));
        asm.count_down(values, R, taken);
        asm.count_down(values, 1, taken);
        asm.load_indexed(OTHER, R, values, taken);
        asm.binary(Binary::Add, W64, OTHER, constant);
    });
    code.state_mut()[R] = 1;
    assert_eq!(Guest::new().run(&mut code, entry), Exit::Code(0));
    assert_eq!(code.state()[OTHER], 35);
}

#[rstest]
fn fixed_addresses_lie_anywhere_around_the_anchor(
    #[values(0, START, START + 0x4000, 0xffff_0000)] anchor: u32,
) {
    for offset in [0, 1, 0x3ff8, 0x3ffd, 0x4000, 0x4001, 0x8000, 0xfff0] {
        for size in [Size::B1, Size::B4, Size::B8] {
            let (mut guest, mut asm) = (Guest::new(), Assembler::anchored(16, Addr(anchor)));
            let entry = asm.here();
            asm.store(size, Mem::absolute(START + offset), 77);
            asm.load(size, R, Mem::absolute(START + offset));
            asm.exit(0);
            let mut code = asm.finish(4).unwrap();
            assert_eq!(guest.run(&mut code, entry), Exit::Code(0));
            assert_eq!(guest.memory.load(Addr(START + offset)), Ok(77_u64));
            assert_eq!(code.state()[R], 77);
        }
    }
}

#[test]
fn an_instruction_may_have_two_operands_in_memory() {
    let mut guest = Guest::new();
    let [first, second] = [8, 0x1230].map(|offset| Mem::at(R, offset));
    let (mut code, entry) = assemble(|asm, taken| {
        asm.mov(W64, first, 3);
        asm.mov(W64, second, first);
        asm.binary(Binary::Mul, W64, second, first);
        asm.binary(Binary::Add, W32, second, first);
        asm.branch(Cond::Le, W64, second, first, taken);
        asm.branch_on_mask(W64, second, first, true, taken);
        asm.compute(Binary::Sub, W64, OTHER, second, first);
        asm.shift(Shift::Left, W64, OTHER, first);
    });
    code.state_mut()[R] = START.into();
    assert_eq!(guest.run(&mut code, entry), Exit::Code(0));
    assert_eq!(code.state()[OTHER], 72);
}

/// A call and a return take several instructions on some processors.
#[test]
fn a_stop_finds_the_open_calls_wherever_it_strikes() {
    let mut guest = Guest::new();
    let (mut code, entry) = assemble(|asm, _| {
        let (again, callee) = (asm.here(), asm.label());
        asm.site(4);
        asm.call(callee);
        asm.jump(again);
        asm.bind(callee);
        asm.site(5);
        asm.ret();
    });
    for _ in 0..100 {
        let deadline = guest.stop.after(Duration::from_millis(1)).unwrap();
        assert_eq!(
            guest.run(&mut code, entry),
            Exit::Stopped(StopReason::Timeout)
        );
        let sites: Vec<_> = code.backtrace().collect();
        assert!(matches!(sites[..], [4] | [5, 4]), "{sites:?}");
        drop(deadline);
        guest.stop.clear();
    }
}
