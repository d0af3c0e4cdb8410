//! Expressions of each type. `depth` bounds how far their operators nest.

use super::frame::{self, ARRAY_BOUNDS, CAPACITIES, FUEL, SET_SIZES, Sort, TEXT_LENGTH, TOTAL};
use super::writer::{MAIN, Writer, emit};

const EDGES: [i32; 18] = [
    i32::MIN,
    i32::MIN + 1,
    -65536,
    -32769,
    -32768,
    -256,
    -129,
    127,
    128,
    255,
    256,
    32767,
    32768,
    65535,
    46341,
    1 << 30,
    i32::MAX - 1,
    i32::MAX,
];
const REALS: [f64; 12] = [
    0.0,
    1.0,
    0.5,
    0.1,
    3.0,
    1e9,
    2147483647.5,
    1e200,
    f64::MAX,
    3e-160,
    f64::MIN_POSITIVE,
    5e-324,
];
const RELATIONS: [&str; 6] = ["EQU", "NEQ", "LES", "LEQ", "GRT", "GEQ"];
/// One guard in this many is left out, so that some programs fault.
pub const CARELESS: usize = 150;

/// Writes an expression of some type, to a depth.
pub type Expression = fn(&mut Writer, u8);

impl Writer {
    pub fn any_int(&mut self) -> i32 {
        match self.dice.below(8) {
            0 | 1 => self.dice.pick(&EDGES),
            2 => self.dice.word() as i32 >> self.dice.below(32),
            _ => self.dice.within(-3..=12),
        }
    }

    pub fn any_real(&mut self) -> f64 {
        let magnitude = match self.dice.below(2) {
            0 => self.dice.pick(&REALS),
            _ => f64::from(self.dice.within(0..=4000)) / 7.0,
        };
        if self.dice.one_in(4) {
            -magnitude
        } else {
            magnitude
        }
    }

    /// A parameter of the running procedure or of one around it, as `level,offset`.
    pub fn parameter(&mut self, offset: u32) -> Option<String> {
        let owner = self.scope();
        (owner != MAIN).then(|| format!("{},{offset}", self.procedures[owner].level))
    }

    /// An integer from `low` to `high`, unless the program is careless.
    pub fn within(&mut self, low: i32, high: i32, depth: u8) {
        let fitting: Vec<_> = self
            .loops
            .iter()
            .filter(|(_, from, to)| to - from <= high - low)
            .copied()
            .collect();
        let count = high - low + 1;
        match self.dice.below(6) {
            _ if self.dice.one_in(CARELESS) => self.int(depth),
            0..3 if !fitting.is_empty() => {
                let (counter, from, to) = self.dice.pick(&fitting);
                let slip = i32::from(self.dice.one_in(CARELESS / 5));
                emit!(
                    self,
                    "LOD I,{counter}; INC I,{}",
                    self.dice.within(low - from..=high - to) + slip
                );
            }
            0 | 1 => emit!(self, "LDC I,{}", self.dice.within(low..=high)),
            2 | 3 => {
                self.int(depth);
                emit!(
                    self,
                    "LDC I,{}; AND I; INC I,{low}",
                    (1 << count.ilog2()) - 1
                );
            }
            _ => {
                self.int(depth);
                emit!(self, "LDC I,{count}; MOD; ABI; LDC I,{low}; ADI");
            }
        }
    }

    /// Pushes the address of an integer: a variable, an element, a field or a parameter's target.
    pub fn int_address(&mut self, depth: u8) {
        match (self.dice.below(8), self.parameter(frame::REFERENCE)) {
            (0..3, _) => {
                let array = self.variable(Sort::Array);
                let (low, high) = ARRAY_BOUNDS[array.index];
                emit!(self, "LDA {array}");
                self.within(low, high, depth);
                emit!(self, "CHK J,{low},{high}; DEC I,{low}; IXA 4");
            }
            (3, _) => emit!(
                self,
                "LOD A,{}; CHK A,0,0; INC A,{}",
                self.variable(Sort::Pointer),
                4 * self.dice.below(3)
            ),
            (4 | 5, Some(reference)) => emit!(self, "LOD A,{reference}"),
            _ => emit!(self, "LDA {}", self.variable(Sort::Int)),
        }
    }

    pub fn char_address(&mut self, depth: u8) {
        if self.dice.one_in(4) {
            return emit!(self, "LDA {}; LDC I,1; VIX", self.variable(Sort::String));
        }
        emit!(self, "LDA {}", self.variable(Sort::Text));
        self.within(1, TEXT_LENGTH as i32, depth);
        emit!(self, "CHK J,1,{TEXT_LENGTH}; DEC I,1; IXA 1");
    }

    fn simple_int(&mut self) {
        let offset = self.dice.pick(&[frame::FIRST, frame::SECOND]);
        match (
            self.dice.below(14),
            self.parameter(offset),
            self.loops.last().copied(),
        ) {
            (0..3, ..) => emit!(self, "LDC I,{}", self.any_int()),
            (3..6, Some(parameter), _) => emit!(self, "LOD I,{parameter}"),
            (6 | 7, _, Some((counter, ..))) => emit!(self, "LOD I,{counter}"),
            (8, ..) => emit!(self, "LOD H,{}", self.variable(Sort::Half)),
            (9, ..) => emit!(self, "LOD C,{}; ORD", self.variable(Sort::Char)),
            (10, ..) => emit!(self, "LOD I,{}", self.dice.pick(&[FUEL, TOTAL])),
            _ => emit!(self, "LOD I,{}", self.variable(Sort::Int)),
        }
    }

    pub fn int(&mut self, depth: u8) {
        let Some(depth) = depth.checked_sub(1).filter(|_| !self.dice.one_in(5)) else {
            return self.simple_int();
        };
        match self.dice.below(24) {
            0..9 => {
                self.int(depth);
                self.int(depth);
                emit!(
                    self,
                    "{}",
                    self.dice.pick(&[
                        "ADI", "ADI", "SBI", "SBI", "MPI", "MPI", "AND I", "IOR I", "XOR I"
                    ])
                );
            }
            9..12 => self.division(depth),
            12 | 13 => {
                self.int(depth);
                let step = format!("INC I,{}", self.any_int());
                emit!(
                    self,
                    "{}",
                    self.dice
                        .pick(&["NGI", "ABI", "SQI", "NOT I", "CHR; ORD", &step])
                );
            }
            14..17 => {
                self.int_address(depth);
                emit!(self, "IND I,0");
            }
            17 => {
                self.char_address(depth);
                emit!(self, "IND C,0; ORD");
            }
            18 => {
                self.condition(depth);
                emit!(self, "ORD");
            }
            19 => self.measure(depth),
            20 => {
                let (low, span) = (self.any_int().min(i32::MAX - 99), self.dice.within(1..=99));
                self.within(0, span, depth);
                emit!(self, "INC I,{low}; CHK I,{low},{}", low + span);
            }
            _ => self.call('I', depth),
        }
    }

    fn division(&mut self, depth: u8) {
        self.int(depth);
        if self.dice.one_in(3) {
            self.int(depth);
            if !self.dice.one_in(CARELESS / 10) {
                emit!(self, "LDC I,1; IOR I");
            }
        } else {
            emit!(
                self,
                "LDC I,{}",
                Some(self.any_int())
                    .filter(|&divisor| divisor != 0)
                    .unwrap_or(-1)
            );
        }
        emit!(self, "{}", self.dice.pick(&["DVI", "MOD"]));
    }

    /// An integer that comes from a value of another type.
    fn measure(&mut self, depth: u8) {
        let operation = match self.dice.below(5) {
            0 | 1 => {
                self.real(depth);
                self.dice.pick(&["TRC", "RND"])
            }
            2 => {
                self.set(depth);
                "CRD"
            }
            3 => {
                self.string(depth);
                "VLM"
            }
            _ => {
                emit!(
                    self,
                    "LDA {}; LDA {}",
                    self.variable(Sort::Text),
                    self.variable(Sort::Text)
                );
                "MCC 12"
            }
        };
        emit!(self, "{operation}");
    }

    pub fn condition(&mut self, depth: u8) {
        let (relation, inner) = (self.dice.pick(&RELATIONS), depth.saturating_sub(1));
        let (operand, operation): (Expression, _) = match self.dice.below(16) {
            0..3 if depth > 0 => (
                Self::condition,
                self.dice
                    .pick(&["AND B", "IOR B", "XOR B", "AND B; NOT B"])
                    .to_owned(),
            ),
            3 | 4 => (Self::real, format!("{relation} R")),
            5 => (Self::string, format!("{relation} V")),
            6 => (
                Self::set,
                format!("{} S", self.dice.pick(&["EQU", "NEQ", "LEQ", "GEQ"])),
            ),
            7 => (
                |writer, _| emit!(writer, "LDA {}", writer.variable(Sort::Text)),
                format!("{relation} M,12,{}", self.dice.within(9..=12)),
            ),
            8 | 9 => {
                self.within(-4, 100, inner);
                if self.dice.one_in(3) {
                    let bytes = [(); 4]
                        .map(|()| self.dice.pick(&["00", "00", "00", "ff", "0f", "f0", "81"]));
                    emit!(
                        self,
                        "LCA S,X4'{}'; SLD 4,{}",
                        bytes.concat(),
                        self.reserve(4)
                    );
                } else {
                    self.set(inner);
                }
                return emit!(self, "INN");
            }
            10 => {
                self.int(depth);
                return emit!(self, "ODD");
            }
            _ => (Self::int, format!("{relation} I")),
        };
        operand(self, inner);
        operand(self, inner);
        emit!(self, "{operation}");
        if self.dice.one_in(6) {
            emit!(self, "NOT B");
        }
    }

    pub fn real(&mut self, depth: u8) {
        let Some(depth) = depth.checked_sub(1).filter(|_| !self.dice.one_in(4)) else {
            return match (self.dice.below(4), self.parameter(frame::REAL)) {
                (0, _) => emit!(self, "LDC R,{:e}", self.any_real()),
                (1, Some(parameter)) => emit!(self, "LOD R,{parameter}"),
                _ => emit!(self, "LOD R,{}", self.variable(Sort::Real)),
            };
        };
        let choice = self.dice.below(12);
        if choice == 0 {
            return self.call('R', depth);
        }
        if choice <= 2 {
            self.int(depth)
        } else {
            self.real(depth)
        }
        match choice {
            1 => emit!(self, "FLT"),
            2 => {
                self.real(depth);
                emit!(self, "FLO; ADR");
            }
            3 | 4 => emit!(self, "{}", self.dice.pick(&["NGR", "ABR", "SQR", "FLR"])),
            5 => emit!(
                self,
                "LDC R,{:e}; DVR",
                Some(self.any_real())
                    .filter(|&divisor| divisor != 0.0)
                    .unwrap_or(7.0)
            ),
            6 => {
                self.real(depth);
                let guard = if self.dice.one_in(CARELESS / 10) {
                    ""
                } else {
                    "ABR; LDC R,1e-3; ADR; "
                };
                emit!(self, "{guard}DVR");
            }
            _ => {
                self.real(depth);
                emit!(self, "{}", self.dice.pick(&["ADR", "SBR", "MPR"]));
            }
        }
    }

    /// Leaves a set in a temporary that ends at `self.top`.
    pub fn set(&mut self, depth: u8) {
        let (start, inner) = (self.top, depth.saturating_sub(1));
        match self.dice.below(if depth == 0 { 2 } else { 7 }) {
            0 | 1 => {
                let variable = self.variable(Sort::Set);
                let size = SET_SIZES[variable.index];
                emit!(self, "LDA {variable}; SLD {size},{}", self.reserve(size));
            }
            2 | 3 => {
                let size = self.dice.pick(&[4, 8, 32, 252]);
                emit!(self, "SCL {size},{}", self.reserve(size));
                let last = (8 * size as i32 - 1).min(90);
                self.within(0, last, inner);
                if self.dice.one_in(3) {
                    self.within(0, last, inner);
                    emit!(self, "ASR {size},1");
                } else {
                    emit!(self, "ASE {size}");
                }
                self.top = start + size;
            }
            _ => {
                self.set(inner);
                let left = self.top - start;
                self.set(inner);
                let right = self.top - start - left;
                let (operation, size) = self.dice.pick(&[
                    ("UNI", left.max(right)),
                    ("INT", left.min(right)),
                    ("DIF", left),
                ]);
                emit!(self, "{operation}");
                self.top = start + size;
            }
        }
    }

    /// A string of one to eight characters.
    pub fn short_string(&mut self, depth: u8) {
        match self.dice.below(4) {
            0 => {
                let text = self
                    .dice
                    .pick(&["a", "ab ", "abc", "abd", "zebra", "eight ch"]);
                emit!(self, "LCA M,{0},'{text}'; VC2 {0}", text.len());
            }
            1 => {
                self.within(28, 126, depth);
                emit!(self, "CHR; VC1");
            }
            _ => {
                let (owner, index) = (self.scope(), self.dice.below(2));
                let capacity = self.dice.pick(&[0, CAPACITIES[index]]);
                emit!(
                    self,
                    "LDA {}; VLD {},{capacity}",
                    self.variable_of(owner, Sort::String, index),
                    self.dice.below(2)
                );
            }
        }
    }

    /// A string that is not empty, and seldom too long for the longest variable.
    pub fn string(&mut self, depth: u8) {
        let inner = depth.min(3).saturating_sub(1);
        match self.dice.below(if depth == 0 { 2 } else { 8 }) {
            0 if self.dice.one_in(4) => emit!(self, "LDA {}; VLD 1,0", self.variable(Sort::String)),
            0..3 => self.short_string(inner),
            3 => {
                self.short_string(inner);
                emit!(self, "LDC I,{}; VRP", self.dice.within(1..=3));
            }
            _ => {
                self.string(inner);
                self.string(inner);
                emit!(self, "VCC");
            }
        }
    }
}
