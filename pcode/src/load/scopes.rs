//! The nesting of procedures. P-Code gives only their levels, so it is worked out from the calls.

use twinvm_runtime::Diagnostic;

use super::Reporter;
use crate::syntax::Statement;
use crate::{ProcId, Procedure};

/// What one procedure needs of others.
#[derive(Default)]
pub(crate) struct Uses<'a> {
    /// Those that it calls or passes, none of which is more than one level deeper or at level 1.
    pub(crate) callees: Vec<(ProcId, &'a Statement<'a>)>,
    /// A bit for each level whose frame it needs.
    pub(crate) levels: u32,
}

/// Sets `reachable`, `parent` and `in_display`.
pub(super) fn resolve(
    main: ProcId,
    procedures: &mut [Procedure],
    uses: &[Uses],
    reporter: &mut Reporter,
) {
    procedures[main.index()].reachable = true;
    let mut pending = vec![main];
    while let Some(caller) = pending.pop() {
        let Uses { callees, levels } = &uses[caller.index()];
        let enclosing = |id: &ProcId| procedures[id.index()].parent;
        let mut chain: Vec<_> = std::iter::successors(Some(caller), enclosing).collect();
        for outer in &chain[1..] {
            let outer = &mut procedures[outer.index()];
            outer.in_display |= outer.level > 1 && levels >> outer.level & 1 == 1;
        }

        chain.reverse();
        for &(id, statement) in callees {
            let callee = &mut procedures[id.index()];
            let parent = Some(chain[usize::from(callee.level) - 2]);
            if !callee.reachable {
                (callee.reachable, callee.parent) = (true, parent);
                pending.push(id);
            } else if callee.parent != parent {
                let problem = format!("`{}` is not in scope here", callee.name);
                let note = "other calls show that it is nested in a different procedure";
                reporter.report(statement, Diagnostic::error(problem).note(note));
            }
        }
    }
}
