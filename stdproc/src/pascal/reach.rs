//! Which calls the debugger may make again as it goes back.

use twinvm_runtime::debuggee::Reach;

use super::{Procedure, Routine, StdProc};

impl Procedure {
    /// What it touches besides its operands and guest memory.
    pub fn reach(self) -> Reach {
        use StdProc::*;
        match self {
            Procedure::Standard(Sio | Eio | Trc | Rnd | Flr) => Reach::Machine,
            Procedure::Standard(Sin | Cos | Exp | Log | Sqt | Atn) => Reach::Machine,
            Procedure::Standard(Clk | Dat | Tim) => Reach::Asks,
            _ => Reach::Changes,
        }
    }
}

impl Routine {
    /// What it touches besides its arguments and guest memory.
    pub fn reach(self) -> Reach {
        use Routine::*;
        match self {
            PasMmm | PasMat | PasStr1 | PasStr2 | PasStr3 => Reach::Machine,
            PasRsi | PasRsr | PasRsb | PasRsc | PasRsx | PasRss | PasRsv => Reach::Machine,
            PasWsi | PasWsb | PasWsc | PasWsp | PasWsv | PasWss | PasWsx | PasWsr => Reach::Machine,
            ToUpper | ToUppers | IntToStr | IValStr | DValStr => Reach::Machine,
            Dsin | Dcos | Dtan | Dcotan | Darsin | Darcos | Datan | Datan2 => Reach::Machine,
            Dsinh | Dcosh | Dtanh | Dexp | Dlog | Dlog10 | Dsqrt => Reach::Machine,
            Mark | DateTime | DatTim10 | MoveParm => Reach::Asks,
            _ => Reach::Changes,
        }
    }
}
