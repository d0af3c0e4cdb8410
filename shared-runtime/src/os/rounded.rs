//! Functions of reals that are rounded correctly, as Linux's nearly always are.
//!
//! The C libraries of Windows and of WebAssembly differ from that, and from each other, in many
//! last digits.

pub use pxfm::{
    f_acos as acos, f_asin as asin, f_atan as atan, f_atan2 as atan2, f_cosh as cosh, f_exp as exp,
    f_hypot as hypot, f_log10 as log10, f_sinh as sinh, f_tanh as tanh,
};

/// Outside their domains, Linux's functions give the processor's own NaN, whose sign is printed.
macro_rules! with_negative_nan {
    ($($name:ident($($argument:ident),+) = $function:ident;)+) => {$(
        pub fn $name($($argument: f64),+) -> f64 {
            match pxfm::$function($($argument),+) {
                result if result.is_nan() $(&& !$argument.is_nan())+ => -f64::NAN,
                result => result,
            }
        }
    )+};
}

with_negative_nan! {
    sin(x) = f_sin; cos(x) = f_cos; tan(x) = f_tan; ln(x) = f_log; pow(x, y) = f_pow;
}
