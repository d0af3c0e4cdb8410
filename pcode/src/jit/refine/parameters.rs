//! Removes the parameters that are only ever given one value, as in a loop that does not change them.

use crate::jit::ir::{Function, Replacements};

/// Each pass frees one more level of a nest of loops.
const MAX_PASSES: usize = 6;

pub fn drop_unchanging(function: &mut Function) {
    let arguments = function.sorted_arguments();
    let mut replacements = Replacements::default();
    for _ in 0..MAX_PASSES {
        let mut has_changed = false;
        for own in arguments.chunk_by(|(a, _), (b, _)| a == b) {
            let parameter = own[0].0;
            let given = own
                .iter()
                .map(|&(_, argument)| replacements.resolve(argument));
            let mut others = given.filter(|&argument| argument != parameter);
            // A constant here would stay unfolded, and no later pass expects that.
            if !replacements.contains(parameter)
                && let Some(only) = others.next().filter(|&only| !function[only].is_constant())
                && others.all(|argument| argument == only)
            {
                replacements.insert(parameter, only);
                has_changed = true;
            }
        }
        if !has_changed {
            break;
        }
    }
    function.replace(&replacements);
}
