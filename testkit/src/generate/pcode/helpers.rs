//! Small procedures with fixed code, which take pointers in each of Pascal's ways.

use super::aliases::{bump, step};
use super::frame::{self, TOTAL};
use super::writer::{Writer, emit};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Helper {
    /// `(p: pint)`, or equally `(var v: integer)`
    Bump,
    /// `(const p: pint)`
    BumpConst,
    /// `(r: record p: pint end)`
    BumpField,
    /// `(var v: integer)`, for the field before `v`
    BumpBehind,
    /// `(p: pint): pint`
    Same,
    /// `(const p: pint): pint`
    SameConst,
    /// `(var into: pint; p: pint)`
    Store,
    Rule,
    Tick,
}

impl Helper {
    fn name(self) -> String {
        format!("$PRV{:04}", 900 + self as u32)
    }

    fn result(self) -> char {
        match self {
            Helper::Same | Helper::SameConst => 'A',
            _ => 'P',
        }
    }

    fn parameters(self) -> u32 {
        match self {
            Helper::Rule | Helper::Tick => 0,
            Helper::Store => 2,
            _ => 1,
        }
    }

    fn body(self) -> String {
        match self {
            Helper::Bump | Helper::BumpField => bump("LOD A,2,112"),
            Helper::BumpConst => bump("LOD A,2,112; IND A,0"),
            Helper::BumpBehind => {
                format!(
                    "LOD A,2,112; {}; STR A,2,120; {}",
                    step(-4),
                    bump("LOD A,2,120")
                )
            }
            Helper::Same => "LOD A,2,112; STR A,2,72".into(),
            Helper::SameConst => "LOD A,2,112; IND A,0; STR A,2,72".into(),
            Helper::Store => "LOD A,2,112; LOD A,2,116; STO A".into(),
            Helper::Rule => "LDA 1,260; CSP SIO; LDC C,'-'; LDC I,1; CSP WRC; CSP EIO".into(),
            Helper::Tick => format!("LOD I,{TOTAL}; LDC I,1; ADI; STR I,{TOTAL}"),
        }
    }
}

impl Writer {
    /// Each argument is the instructions that push an address.
    pub fn call_helper(&mut self, helper: Helper, arguments: &[String]) {
        let (top, level) = (self.top, self.level());
        self.helpers.insert(helper);
        self.top = top.next_multiple_of(8);
        // The copy for `const` lies below the callee's frame, where the next call's frame starts.
        let copy = matches!(helper, Helper::BumpConst | Helper::SameConst).then(|| self.reserve(8));
        let frame = self.reserve(frame::LOCALS);
        emit!(self, "MST 1,0");
        for (argument, slot) in arguments.iter().zip((frame + frame::FIRST..).step_by(4)) {
            emit!(self, "{argument}");
            if let Some(copy) = copy {
                emit!(self, "STR A,{level},{copy}; LDA {level},{copy}");
            }
            match helper {
                Helper::BumpField => emit!(self, "LDA {level},{slot}; MOV -4"),
                _ => emit!(self, "STR A,{level},{slot}"),
            }
        }
        let (result, count) = (helper.result(), 2 * helper.parameters() + 1);
        emit!(self, "CUP {result},{count},{},{frame}", helper.name());
        self.top = top;
    }

    pub fn define_helpers(&mut self) {
        for helper in std::mem::take(&mut self.helpers) {
            let (name, result) = (helper.name(), helper.result());
            let parameters_end = frame::FIRST + 4 * helper.parameters();
            self.begin_procedure(&name, result, 2, 900 + helper as usize, parameters_end);
            emit!(self, "VPU 2,128; {}", helper.body());
            self.end_procedure(result, 136);
        }
    }
}
