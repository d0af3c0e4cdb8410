//! From text to written instructions. One grammar covers every dialect.

mod sources;
mod statement;

pub(crate) use self::sources::Sources;
pub(crate) use self::statement::Statement;
