//! Loading, compiling and running on each machine and engine, within one process.

use std::hint::black_box;
use std::sync::Arc;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use twinvm::{Buffer, Engine, Machine, Outcome, Program};
use twinvm_minimal as minimal;
use twinvm_pcode as pcode;
use twinvm_runtime::{Source, StopReason, System};
use twinvm_stdproc::external::Externals;

const PCODE: &str = "../samples/pcode/queens.pcode";
const MINIMAL: &str = "../samples/minimal/pi.min";

fn load_pcode(source: &Source) -> pcode::Program {
    pcode::Program::load(std::slice::from_ref(source), &Default::default()).unwrap()
}

fn load_minimal(source: &Source) -> minimal::Program {
    minimal::Program::load(source, &Default::default()).unwrap()
}

/// From text to a verified program.
fn loading(criterion: &mut Criterion) {
    let (pcode, minimal) = (Source::read(PCODE).unwrap(), Source::read(MINIMAL).unwrap());
    let mut group = criterion.benchmark_group("load");
    group.bench_function("pcode", |b| b.iter(|| load_pcode(black_box(&pcode))));
    group.bench_function("minimal", |b| b.iter(|| load_minimal(black_box(&minimal))));
}

/// From a verified program to its first instructions: memory, and decoding or code generation.
fn compiling(criterion: &mut Criterion) {
    let pcode = Arc::new(load_pcode(&Source::read(PCODE).unwrap()));
    let minimal = Arc::new(load_minimal(&Source::read(MINIMAL).unwrap()));
    let stopped = || {
        let system = System::new();
        system.stop.request(StopReason::Timeout);
        system
    };
    let mut group = criterion.benchmark_group("compile");
    for &engine in Engine::AVAILABLE {
        group.bench_function(BenchmarkId::new("pcode", engine), |b| {
            b.iter(|| {
                pcode::Machine::new(pcode.clone(), stopped(), Some(engine))
                    .unwrap()
                    .run()
            });
        });
        group.bench_function(BenchmarkId::new("minimal", engine), |b| {
            let none = Vec::<Box<dyn Externals>>::new;
            b.iter(|| {
                minimal::Machine::new(minimal.clone(), stopped(), none(), Some(engine))
                    .unwrap()
                    .run()
            });
        });
    }
}

/// A whole run of a loaded program.
fn running(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("run");
    for (name, path) in [("pcode", PCODE), ("minimal", MINIMAL)] {
        let program = Program::load(path).unwrap();
        for &engine in Engine::AVAILABLE {
            group.bench_function(BenchmarkId::new(name, engine), |b| {
                b.iter(|| {
                    let machine = Machine::new(&program)
                        .engine(engine)
                        .stdin("")
                        .stdout(&Buffer::default());
                    assert_eq!(machine.run().unwrap(), Outcome::Exit(0));
                });
            });
        }
    }
}

criterion_group!(benches, loading, compiling, running);
criterion_main!(benches);
