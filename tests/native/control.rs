use std::time::Duration;

use twinvm_native::Width::{W32, W64};
use twinvm_native::{Assembler, Binary, Code, Exit, FReg, Image, Mem, Reg, SharedState};
use twinvm_runtime::{Addr, StopReason};

use super::{BYTES, Guest, START, assemble};

const R: Reg = Reg::ALL[Reg::PRESERVED];

#[test]
fn a_bad_access_reports_its_address_site_callers_and_registers() {
    for address in [0, 8, START - 1, START + BYTES, 0x8000_0000, u32::MAX] {
        let (mut code, entry) = assemble(|asm, _| {
            let callee = asm.label();
            asm.site(7);
            asm.call(callee);
            asm.site(8);
            asm.cold(|asm| {
                asm.bind(callee);
                asm.mov(W32, R, address);
                asm.site(9);
                asm.mov(W64, R, Mem::at(R, 0));
                asm.ret();
            });
        });
        assert_eq!(
            Guest::new().run(&mut code, entry),
            Exit::BadAccess(Addr(address))
        );
        assert_eq!(code.backtrace().collect::<Vec<_>>(), [9, 7]);
        assert_eq!(code.state()[R], u64::from(address));
    }
}

#[test]
fn jump_tables_are_bounded() {
    let (mut code, entry) = assemble(|asm, otherwise| {
        let cases = asm.labels(2);
        let table = asm.table([cases, cases.nth(1)]);
        asm.jump_indexed(W32, R, -1, table, otherwise);
        for case in 0..2 {
            asm.align(32);
            asm.bind(cases.nth(case));
            asm.exit(10 + case as u32);
        }
    });
    for (index, exit) in [(-2, 1), (-1, 10), (0, 11), (1, 1), (1_i64 << 40, 11)] {
        code.state_mut()[R] = index as u64;
        assert_eq!(Guest::new().run(&mut code, entry), Exit::Code(exit));
    }
}

#[test]
fn fixed_tables_are_bounded_and_lead_both_ways() {
    let (mut code, entry) = assemble(|asm, otherwise| {
        let later = asm.label();
        let earlier = asm.cold(|asm| (asm.here(), asm.exit(10)).0);
        let table = asm.fixed_table([earlier, later].into_iter());
        asm.cold(|asm| (asm.bind(later), asm.exit(11)));
        asm.jump_fixed(R, -1, table, otherwise);
    });
    for (index, exit) in [(-2, 1), (-1, 10), (0, 11), (1, 1), (1_i64 << 40, 1)] {
        code.state_mut()[R] = index as u64;
        assert_eq!(Guest::new().run(&mut code, entry), Exit::Code(exit));
    }
}

#[test]
fn padding_of_every_length_is_harmless() {
    let (mut code, entry) = assemble(|asm, _| {
        for additions in 1..=16 {
            (0..additions)
                .for_each(|_| asm.binary(Binary::Add, W64, R, Reg::ALL[Reg::PRESERVED + 1]));
            asm.align(16);
        }
    });
    code.state_mut()[Reg::ALL[Reg::PRESERVED + 1]] = 1;
    assert_eq!(Guest::new().run(&mut code, entry), Exit::Code(0));
    assert_eq!(code.state()[R], 136);
}

#[test]
fn the_call_stack_overflows_and_underflows_into_exits() {
    let (mut code, entry) = assemble(|asm, _| {
        let again = asm.here();
        asm.call(again);
    });
    assert_eq!(Guest::new().run(&mut code, entry), Exit::CallsTooDeep);
    let (mut code, entry) = assemble(|asm, _| asm.ret());
    assert_eq!(Guest::new().run(&mut code, entry), Exit::Strayed);
}

#[test]
fn an_image_runs_wherever_it_is_loaded() {
    extern "C" fn double(_: &mut Guest, _: &mut SharedState, value: u64) -> u64 {
        2 * value
    }
    let mut asm = Assembler::new(16);
    let (entry, case, other) = (asm.here(), asm.label(), asm.label());
    let table = asm.table([other, case]);
    asm.jump_indexed(W64, R, 20, table, other);
    asm.bind(case);
    asm.call_service_with_registers(double, R, R);
    asm.bind(other);
    asm.exit(0);
    let bytes = borsh::to_vec(&asm.link(4).unwrap()).unwrap();
    let load = || Code::new(borsh::from_slice::<Image>(&bytes).unwrap(), 0).unwrap();
    for mut code in [load(), load()] {
        code.state_mut()[R] = 21;
        assert_eq!(Guest::new().run(&mut code, entry), Exit::Code(0));
        assert_eq!(code.state()[R], 42);
    }
}

#[test]
fn appended_code_is_reached_by_tables_and_redirected_jumps() {
    let mut asm = Assembler::<Guest>::new(16);
    let (entry, again, due) = (asm.here(), asm.here(), asm.label());
    let (counters, table) = (asm.values([3]), asm.table([due]));
    asm.count_down(counters, R, due);
    asm.jump_indexed(W64, R, 0, table, due);
    asm.bind(due);
    asm.exit(1);
    let mut code = Code::new(asm.link(4).unwrap(), 4096).unwrap();

    let mut asm = code.assembler(16);
    let start = asm.here();
    let way_out = asm.cold(|asm| (asm.here(), asm.exit(2)).0);
    asm.jump(way_out);
    let added = code.append(asm).unwrap();
    code.retarget(table, 0, code.entry_in(added, start));
    assert_eq!(Guest::new().run(&mut code, entry), Exit::Code(2));
    code.redirect(added, way_out, code.entry(again)).unwrap();
    assert_eq!(Guest::new().run(&mut code, entry), Exit::Code(1));
    assert_eq!(code.values_mut(counters), [0]);

    let mut too_much = code.assembler(16);
    (0..4096).for_each(|_| too_much.ret());
    assert!(code.append(too_much).is_err());
}

#[test]
fn extensions_move_to_other_code_without_their_redirections() {
    let make = || {
        let mut asm = Assembler::<Guest>::new(16);
        let (entry, elsewhere) = (asm.here(), asm.label());
        let table = asm.table([elsewhere]);
        asm.jump_indexed(W64, R, 0, table, elsewhere);
        asm.bind(elsewhere);
        asm.exit(1);
        let code = Code::new(asm.link(4).unwrap(), 1 << 20).unwrap();
        (code, entry, elsewhere, table)
    };
    let (mut code, entry, elsewhere, table) = make();
    // They lie on many pages, so that the writes are scattered.
    let extend = |number: u32| {
        let mut asm = code.assembler(16);
        let (start, constant) = (asm.here(), asm.constant(number.into()));
        let way_out = asm.cold(|asm| (asm.here(), asm.exit(2)).0);
        asm.mov(W64, Reg::ALL[Reg::PRESERVED + 2], constant);
        asm.jump(way_out);
        (0..4096).for_each(|_| asm.ret());
        (code.append(asm).unwrap(), start, way_out)
    };
    let added: Vec<_> = (0..8).map(extend).collect();
    let each_gives = |code: &mut Code<Guest>, exit| {
        for (number, &(extension, start, _)) in (0..).zip(&added) {
            code.retarget(table, 0, code.entry_in(extension, start));
            assert_eq!(Guest::new().run(code, entry), Exit::Code(exit));
            assert_eq!(code.state()[Reg::ALL[Reg::PRESERVED + 2]], number);
        }
    };
    let redirect = |code: &mut Code<Guest>| {
        for &(extension, _, way_out) in &added {
            (code.redirect(extension, way_out, code.entry(elsewhere))).unwrap();
        }
    };
    each_gives(&mut code, 2);
    redirect(&mut code);
    each_gives(&mut code, 1);
    code.undo_redirections().unwrap();
    each_gives(&mut code, 2);
    redirect(&mut code);

    let bytes = borsh::to_vec(&code.take_extensions()).unwrap();
    let (mut other, ..) = make();
    other.adopt(borsh::from_slice(&bytes).unwrap()).unwrap();
    each_gives(&mut other, 2);
    redirect(&mut other);
    each_gives(&mut other, 1);
}

#[test]
fn unwinding_only_abandons_calls() {
    for (wanted, left) in [(0, 0), (2, 2), (3, 3), (4, 3), (-1, 3)] {
        let (mut code, entry) = assemble(|asm, _| {
            for _ in 0..3 {
                let next = asm.label();
                asm.call(next);
                asm.bind(next);
            }
            asm.unwind_to(wanted);
            asm.call_depth(R);
        });
        Guest::new().run(&mut code, entry);
        assert_eq!(code.state()[R], left);
    }
}

#[test]
fn host_functions_see_their_arguments_and_the_state() {
    extern "C" fn digits(
        _: &mut Guest,
        state: &mut SharedState,
        a: u64,
        b: u64,
        c: u64,
        d: u64,
    ) -> u64 {
        format!("{}{a}{b}{c}{d}", state.slots[3]).parse().unwrap()
    }
    extern "C" fn scale(_: &mut Guest, state: &mut SharedState, factor: u64) -> u64 {
        state[R] *= factor;
        6
    }
    let [.., counter, high] = Reg::ALL;
    let (mut code, entry) = assemble(|asm, _| {
        asm.mov(W64, Mem::slot(3), 9);
        asm.mov(W64, counter, 1);
        asm.mov(W64, high, 2);
        asm.call_service(
            digits,
            &[counter.into(), high.into(), 3.into(), Mem::slot(3).into()],
            R,
        );
        asm.float_from_integer(W64, FReg::new(4), R);
        asm.call_service_with_registers(scale, 10, high);
    });
    assert_eq!(Guest::new().run(&mut code, entry), Exit::Code(0));
    let state = code.state();
    assert_eq!(
        (state[R], state[high], state[FReg::new(4)]),
        (912_390, 6, 91_239.0)
    );
}

#[test]
fn parallel_machines_stop_on_request_and_can_run_again() {
    extern "C" fn idle(_: &mut Guest, _: &mut SharedState, _: u64, _: u64, _: u64, _: u64) -> u64 {
        0
    }
    let spin = |calls_host: bool| {
        let mut guest = Guest::new();
        let (mut code, entry) = assemble(|asm, _| {
            asm.site(4);
            let again = asm.here();
            if calls_host {
                asm.call_service(idle, &[], R);
            }
            asm.jump(again);
        });
        for _ in 0..20 {
            let deadline = guest.stop.after(Duration::from_millis(1)).unwrap();
            assert_eq!(
                guest.run(&mut code, entry),
                Exit::Stopped(StopReason::Timeout)
            );
            assert_eq!(code.backtrace().collect::<Vec<_>>(), [4]);
            drop(deadline);
            guest.stop.clear();
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(|| spin(false));
        scope.spawn(|| spin(true));
    });
}
