//! The routines that turn the values of functions and labels into transfers of control.

use super::Emitter;
use super::assembly::Section;
use super::routines::Routine;

/// Branches on WA to the cases that have labels, and otherwise to `default`.
fn switch(code: &mut Section, count: usize, cases: &[(usize, String)], default: &str) {
    code.op("mov", "xr,wa");
    code.op("bsw", format!("xr,{},{default}", count + 1));
    for (value, label) in cases {
        code.op("iff", format!("{value},{label}"));
    }
    code.op("esw", "");
}

impl Emitter<'_> {
    pub(super) fn invoke_routine(&mut self, code: &mut Section) {
        let program = self.program;
        let values = (0..program.functions.len()).filter(|&id| program.functions[id].is_value);
        let cases: Vec<_> = values
            .map(|id| (id + 1, self.assembly.numbered("fun")))
            .collect();
        code.comment("Calls the function whose value is in wa, with arguments of the");
        code.comment("types at rtsig. The exits are for its failure, a value that is");
        code.comment("no function, and arguments that do not agree.");
        code.labelled("rtinv", "prc", "r,3", "");
        switch(code, program.functions.len(), &cases, "rtiv2");
        for (value, label) in &cases {
            let function = &program.functions[value - 1];
            let body = &program.bodies[function.block];
            let signature = self.signature(function.formals.iter().map(|&(ty, _)| ty), true);
            code.labelled(
                label,
                "mov",
                format!("xr,={signature}"),
                function.name.as_str(),
            );
            code.op("jsr", self.routine(Routine::Match));
            code.op("ppm", "rtiv3");
            if body.entries.len() > 1 {
                code.op(
                    "mov",
                    format!(
                        "rtent,{}",
                        self.assembly.literal((value - 1 - body.entries[0]) as u32)
                    ),
                );
            }
            code.op("jsr", &self.procedures[function.block]);
            if body.can_fail {
                code.op("ppm", "rtiv1");
            }
            code.op("exi", "");
        }
        (1..=3).for_each(|exit| code.labelled(&format!("rtiv{exit}"), "exi", exit.to_string(), ""));
        code.op("enp", "");
    }

    /// The table in which [`Routine::Goto`] finds each label's block.
    pub(super) fn label_table(&mut self) {
        let values = &self.program.label_values;
        self.assembly.constants.labelled(
            "rtlab",
            "dac",
            values.len().to_string(),
            "labels, and the block of each",
        );
        for (block, _) in values {
            self.assembly.constants.op("dac", block.to_string());
        }
    }

    pub(super) fn land_routine(&mut self, code: &mut Section) {
        let values = (1..).zip(&self.program.label_values);
        let cases: Vec<_> = values
            .filter_map(|(value, (_, label))| Some((value, self.landings.get(label)?.clone())))
            .collect();
        code.comment("Goes to the label whose number is in wa.");
        code.labelled("rtlan", "rtn", "", "");
        switch(code, self.program.label_values.len(), &cases, "rtla1");
        code.labelled("rtla1", "erb", "1,no such label", "");
    }
}
