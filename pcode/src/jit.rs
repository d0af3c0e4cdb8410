//! The native engine: an optimising compiler for a verified program, and the run of its code.
//!
//! Two analyses look at the whole program: [`escape`] finds what pointers can reach, and [`plan`]
//! what to inline. Then each procedure that is called goes through [`lower`], [`reshape`],
//! [`optimise`], [`prune`], [`refine`], [`fuse`], [`allocate`], [`arrange`] and [`emit`]. All of it
//! takes linear time.

mod allocate;
mod arrange;
mod cell_set;
mod cells;
mod emit;
mod escape;
mod flow;
mod fuse;
mod interval;
mod ir;
mod lifetimes;
mod linker;
mod lower;
mod optimise;
mod plan;
mod prune;
mod refine;
mod region;
mod registers;
mod reshape;
mod services;
mod sites;
#[cfg(test)]
mod tests;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_native::{Code, Exit, Image, Label};
use twinvm_runtime::{Deferred, Halt, Memory, StartError, Trap};

use self::cells::Cells;
use self::emit::Prepared;
use self::escape::FrameUse;
use self::flow::Flow;
use self::fuse::Fusion;
use self::linker::{Asm, Ending, Linker};
use self::plan::{INLINED_FRAMES, Plan};
use self::registers::FRAME;
use self::services::{REFUSED, Services};
use self::sites::{Site, Sites};
use crate::layout::{START, frame};
use crate::state::{State, Stopped};
use crate::{Layout, Op, Pc, ProcId, Procedure, Program, Var};

const LEVELS: usize = frame::MAX_LEVEL as usize + 1;

/// Compiles the program and runs it to its end. An error means that it never started.
pub(crate) fn run(program: &Program, state: &mut State) -> Result<Stopped, StartError> {
    let settings = borsh::to_vec(&state.layout).unwrap_or_default();
    let Compiled {
        image,
        entry,
        sites,
    } = Image::cache_entry(&program.cache_entry, &settings)
        .get_or_make(|| compile(program, state.layout))?;
    let mut code = Code::new(image, 0)?;
    code.state_mut()[FRAME] = program.globals().word();
    let mut services = Services::new(program, state);
    // SAFETY: the memory must stay in place and the labels must be this code's. The services lend
    // it only as a `Memory`, which cannot be replaced, and one assembler has made every label.
    // If the code is from the cache, this executable made it for this program.
    #[expect(unsafe_code, reason = "it runs the generated code")]
    let exit = unsafe { code.run(entry, &mut services) };

    let halt = match exit {
        Exit::Code(code) => match Ending::from_code(code) {
            Ending::Finished => Halt::Exit(0),
            Ending::ServiceFailed => services.halt.take().expect("a service that fails says why"),
            Ending::Trap(trap) => trap.into(),
        },
        Exit::BadAccess(at) => Memory::trap_at(at).into(),
        Exit::Stopped(reason) => reason.into(),
        Exit::CallsTooDeep => Trap::StackOverflow.into(),
        Exit::Strayed => Trap::BadBranch.into(),
    };
    let frames = code
        .backtrace()
        .flat_map(|site| sites.frames(Site(site)))
        .collect();
    let refused = code.state_mut().slots[usize::from(REFUSED)] as i32;
    Ok(Stopped {
        halt,
        frames,
        refused,
    })
}

/// A program's code, for one layout of memory.
#[derive(BorshSerialize, BorshDeserialize)]
struct Compiled {
    image: Image,
    entry: Label,
    sites: Deferred<Sites>,
}

fn compile(program: &Program, layout: Layout) -> Result<Compiled, twinvm_native::Error> {
    /// The calls beyond the procedures' own: a thunk, and the exit from it.
    const HELPER_CALLS: usize = 4;

    let context = Context::new(program, layout);
    let mut sites = Sites::default();
    let mut asm = Asm::anchored(program.code().len(), program.globals());
    let mut linker = Linker::new(&context, &mut asm);
    let entry = linker.require(program.main_id());
    while let Some(id) = linker.next_to_compile() {
        emit::emit(
            &context,
            &mut linker,
            &mut asm,
            &prepare(&context, &mut sites, id),
        );
    }
    let depth = ((layout.stack_end.0 - program.globals().0) / frame::MIN_CALL_OFFSET) as usize;
    Ok(Compiled {
        image: asm.link(depth + HELPER_CALLS)?,
        entry,
        sites: sites.into(),
    })
}

fn prepare(context: &Context, sites: &mut Sites, id: ProcId) -> Prepared {
    let mut lowered = lower::lower(context, sites, id);
    let flow = Flow::new(&lowered.function);
    let cells = Cells::new(context, id, &lowered, &flow);
    let traits = context.plan.traits(id);
    let flow = reshape::reshape(&mut lowered.function, flow, &cells, traits.unrolling);
    let mut function = optimise::optimise(&lowered.function, &flow, &cells, traits.room);
    let mut uses = prune::prune(&mut function, &flow, &cells);
    let loops = refine::refine(&mut function, &flow, &cells, &mut uses);
    let fusion = Fusion::new(&function, &cells, &uses);
    let is_main = id == context.program.main_id();
    let locations = allocate::allocate(&function, &fusion, &loops, is_main);
    let arrangement = arrange::arrange(&function, &locations);
    Prepared {
        id,
        function,
        fusion,
        locations,
        arrangement,
    }
}

/// What is known of the whole program.
struct Context<'a> {
    program: &'a Program,
    layout: Layout,
    /// For each procedure.
    frames: Vec<FrameUse>,
    plan: Plan,
}

impl<'a> Context<'a> {
    fn new(program: &'a Program, layout: Layout) -> Self {
        let frames = escape::analyse(program);
        let plan = Plan::new(program, &layout, &frames);
        Context {
            program,
            layout,
            frames,
            plan,
        }
    }

    /// Whether the `len` bytes from `var` are in memory whenever `procedure` runs.
    ///
    /// Every frame starts within the stack, and the string work area follows that. So the frames
    /// of inlined calls are in memory even before their stack checks.
    fn is_valid(&self, procedure: ProcId, var: Var, len: u32) -> bool {
        let (first, frame, size) = match var.level {
            0 => (
                START.0 as i32,
                self.program.globals().0,
                self.program.main().frame_size,
            ),
            level if level == self.program.procedure(procedure).level => {
                (0, 0, self.program.procedure(procedure).frame_size)
            }
            _ => (0, 0, 0),
        };
        let end = u64::from(frame) + u64::from(size) + u64::from(INLINED_FRAMES);
        var.offset >= first && var.offset as u64 + u64::from(len) <= end.min(i32::MAX as u64)
    }
}

fn operations<'a>(
    program: &'a Program,
    procedure: &Procedure,
) -> impl DoubleEndedIterator<Item = (Pc, Op)> + use<'a> {
    let (start, end) = (procedure.code.start, procedure.code.end);
    (start.0..end.0)
        .map(Pc)
        .zip(program.code()[start.index()..end.index()].iter().copied())
}

/// The procedure whose frame is in force at each level while `id` runs. Level 0 counts as 1.
fn owners(program: &Program, id: ProcId) -> [ProcId; LEVELS] {
    let mut owners = [program.main_id(); LEVELS];
    for owner in std::iter::successors(Some(id), |&inner| program.procedure(inner).parent) {
        owners[usize::from(program.procedure(owner).level)] = owner;
    }
    owners
}
