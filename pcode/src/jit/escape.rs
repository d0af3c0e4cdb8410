//! Finds out, for the whole program, which bytes of each frame a pointer can reach.
//!
//! **Storage is reachable by pointers unless this analysis proves that it is not.** The proof
//! accounts for every use of every address in a frame, and understands only three:
//!
//! - adding a number with known bounds, such as a field's offset or a checked index;
//! - accessing a known number of bytes there;
//! - copying it, whole, to a word of the procedure's own frame or to an argument, from where every
//!   load is followed in turn.
//!
//! Any other use *leaks* the address, and so does anything but a whole load that may look at a word
//! which holds it. A leaked address reaches the whole variable that it lies in, downwards as well
//! as upwards. P-Code does not say where variables end, so that means all the variables of the frame.
//!
//! Two facts come from the program's own word rather than from proof. A pointer stays within the
//! variable that it was taken from, and so on its side of [`Procedure::variables_end`]. And a call
//! has as many arguments as it declares; the rest of the callee's frame is unset.
//!
//! [`scan`] follows the operands of each procedure, [`contents`] what it stores in its frame, and
//! [`roles`] says what services do with addresses. They note all that in the [`ledger`], which
//! then draws the conclusions.
//!
//! [`Procedure::variables_end`]: crate::Procedure::variables_end

mod contents;
mod ledger;
mod roles;
mod scan;
mod spans;

use self::ledger::Ledger;
use self::scan::Scan;
use self::spans::Spans;
use crate::{ProcId, Program, Width};

/// How the program uses one procedure's frame.
#[derive(Clone, Default)]
pub struct FrameUse {
    /// What a computed address or a service can reach.
    pub exposed: Spans,
    /// What nested procedures name.
    pub shared: Spans,
    /// What the procedure reads before it writes, which is best passed in registers.
    pub parameters: Vec<(i32, Width)>,
    /// The header is unused from here to [`frame::RESULT`](crate::layout::frame::RESULT).
    pub header_used: i32,
    /// Whether the procedure's operations read or switch the display.
    pub names_display: bool,
    /// Whether the arguments of a call may be needed again afterwards, as by `readstr`.
    pub reuses_arguments: bool,
}

/// The use of each procedure's frame.
pub fn analyse(program: &Program) -> Vec<FrameUse> {
    let mut ledger = Ledger::new(program);
    for (id, procedure) in (0..).map(ProcId).zip(program.procedures()) {
        if procedure.reachable {
            Scan::new(&mut ledger, id).run();
        }
    }
    ledger.solve()
}
