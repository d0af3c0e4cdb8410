//! Values that pass a limit only after the code around them has run many times.

use super::writer::{FUEL, Writer, emit};

impl Writer {
    pub fn overflow(&mut self) {
        let (after, step) = (self.label(), self.dice.pick(&[1, 7, 1 << 40]));
        let start = i64::MAX as u64 - step * (self.dice.word() % 300);
        let (counter, step) = (self.cell(start), self.cell(step));
        emit!(
            self,
            "ldi {counter}; adi {step}; ino {after}; icv total; mti fuels"
        );
        self.place(&after);
        emit!(self, "sti {counter}");
    }

    /// Recursion that deepens, perhaps until the stack overflows.
    pub fn recurse(&mut self) {
        let depths = [
            self.dice.pick(&[0, 1, 2]),
            self.dice.pick(&[1, 3, 3, 12, 600]),
        ];
        let [usual, unusual] = depths.map(|depth| self.literal(depth));
        self.drift(&usual, &unusual);
        emit!(self, "mov wa,xr; jsr climb");
        self.aim("xr");
    }

    /// The procedure that [`Self::recurse`] calls, with a depth in WA.
    pub fn climb(&mut self) {
        let bottom = self.label();
        self.procedure("climb", 'r', 0);
        emit!(
            self,
            "bze wa,{bottom}; mov -(xs),wa; dcv wa; jsr climb; add total,(xs)+"
        );
        self.place(&bottom);
        emit!(self, "exi; enp");
    }

    /// A fault to which no branch leads, with a store before it that must not be lost.
    pub fn creeping_fault(&mut self) {
        emit!(self, "mov {},fuels", self.variable());
        let [zero, one, two] = [0, 1, 2].map(|value| self.literal(value));
        match self.dice.below(4) {
            0 => {
                self.drift(&one, &zero);
                emit!(self, "mov saved,xr; dvi saved");
            }
            1 => {
                let only = self.label();
                self.drift(&zero, &two);
                emit!(self, "bsw xr,1; iff 0,{only}; esw");
                self.place(&only);
            }
            2 => {
                let (top, endless) = (self.label(), self.literal(FUEL * 10));
                self.drift(&one, &endless);
                emit!(self, "mov wb,xs; lct wa,xr");
                self.place(&top);
                emit!(self, "mov -(xs),wa; bct wa,{top}; mov xs,wb");
            }
            _ => {
                let wild = self.dice.pick(&[8, 0x7fff_0000, 0xffff_fffc]);
                let wild = self.literal(wild);
                self.drift("arena", &wild);
                emit!(
                    self,
                    "{}",
                    self.dice
                        .pick(&["mov wa,(xr)", "mov (xr),wa", "sch wa,(xr)"])
                );
            }
        }
        self.aim("xr");
    }
}
