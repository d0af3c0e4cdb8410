//! Choosing among the instances of a generic handler.

/// Gives the instance of a handler for values that are known only now. Each clause binds one of its
/// parameters: a mode from an optional width (`int`, `word`, `real` or `any`, by the widths that
/// can occur), a code, or a flag.
macro_rules! select {
    (int $mode:ident = $width:expr; $($rest:tt)*) => {
        match $width {
            None => { type $mode = Sum; select!($($rest)*) }
            Some(Width::Byte) => { type $mode = u8; select!($($rest)*) }
            Some(Width::Half) => { type $mode = i16; select!($($rest)*) }
            Some(_) => { type $mode = u32; select!($($rest)*) }
        }
    };
    (word $mode:ident = $width:expr; $($rest:tt)*) => {
        match $width {
            None => { type $mode = Sum; select!($($rest)*) }
            Some(_) => { type $mode = u32; select!($($rest)*) }
        }
    };
    (real $mode:ident = $width:expr; $($rest:tt)*) => {
        match $width {
            None => { type $mode = Sum; select!($($rest)*) }
            Some(_) => { type $mode = i64; select!($($rest)*) }
        }
    };
    (any $mode:ident = $width:expr; $($rest:tt)*) => {
        match $width {
            Some(Width::Real) => { type $mode = i64; select!($($rest)*) }
            width => select!(int $mode = width; $($rest)*),
        }
    };
    (flag $name:ident = $value:expr; $($rest:tt)*) => {
        if $value {
            const $name: bool = true;
            select!($($rest)*)
        } else {
            const $name: bool = false;
            select!($($rest)*)
        }
    };
    (const $code:ident = $value:expr, [$($codes:literal)*]; $($rest:tt)*) => {
        select!(@codes $code, $value as u8, [$($codes)*], { select!($($rest)*) })
    };
    (@codes $code:ident, $value:expr, [$($codes:literal)*], $body:tt) => {
        match $value {
            $($codes => { const $code: u8 = $codes; $body })*
            _ => unreachable!("every code is listed"),
        }
    };
    ($handler:path) => { $handler as Handler };
}
