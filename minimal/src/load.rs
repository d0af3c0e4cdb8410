//! Loading: from statements to a verified [`Program`].
//!
//! One pass gives every label its meaning; a second builds the data and the code.

mod cached;
mod data;
mod operands;
mod order;
mod rewrite;
mod scopes;
mod supplied;
mod symbols;

use twinvm_runtime::{Diagnostic, Diagnostics, Source};
use xxhash_rust::xxh3::Xxh3;

use self::order::Orders;
use self::supplied::Alphabet;
use self::symbols::SymbolTable;
use crate::isa::{Class, Mnemonic, Role};
use crate::program::{Names, Program};
use crate::syntax::{self, Conditions, Statement};
use crate::{OperandOrder, Options};

/// What both passes know about the source.
struct Context<'a> {
    source: &'a Source,
    alphabet: Alphabet,
    symbols: SymbolTable,
}

impl Context<'_> {
    fn error(&self, part: &[u8], message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at_slice(self.source, part)
    }
}

impl Program {
    /// Loads a program, or reports everything that is wrong with it.
    pub fn load(source: &Source, options: &Options) -> Result<Program, Diagnostics> {
        load(&source.without_sequence_numbers(), options)
    }
}

fn load(source: &Source, options: &Options) -> Result<Program, Diagnostics> {
    let mut diagnostics = Diagnostics::new();
    let mut conditions = Conditions::new(source, options);
    let mut statements = syntax::read(source, &mut conditions, &mut diagnostics);
    if options.ignores_origins {
        (statements.iter_mut()).for_each(|statement| statement.origin = Default::default());
    }
    if statements.last().map(|last| last.mnemonic) != Some(Mnemonic::End) {
        // With part of the program missing, every reference to that part would be an error too.
        return Err(diagnostics);
    }

    let mut context = Context {
        source,
        alphabet: Alphabet::of(&statements),
        symbols: SymbolTable::default(),
    };
    context.drop_comments_after_tabs(&mut statements);
    context.define_symbols(&statements, &mut diagnostics);
    let orders = Orders::of(&statements, options.order, &context, &mut diagnostics);

    let mut program = Program {
        code: Default::default(),
        start: Default::default(),
        on_overflow: None,
        on_error: None,
        entries: Default::default(),
        calls: Default::default(),
        switches: Default::default(),
        externals: context.symbols.externals.iter().collect(),
        data: context.build_data(&statements, &mut diagnostics).into(),
        fingerprint: fingerprint(&statements, orders),
        names: Names::default(),
        warnings: Diagnostics::new(),
        cache_entry: Default::default(),
    };
    context.build_code(&statements, orders, &mut program, &mut diagnostics);
    program.names.conditions = conditions.into_defined().into_iter().collect();
    context.symbols.export(&mut program.names);

    diagnostics.sort();
    program.warnings = diagnostics.into_result()?;
    Ok(program)
}

/// Hashes the statements that were selected, without comments, layout or error texts.
///
/// Save files hold this value, so how it is computed must never change.
fn fingerprint(statements: &[Statement<'_>], orders: Orders) -> u128 {
    let mut hash = Xxh3::new();
    hash.update(&[u8::from(orders.general == OperandOrder::SourceFirst)]);
    for statement in statements {
        hash.update(statement.label.unwrap_or_default());
        hash.update(b" ");
        hash.update(statement.operation);
        let classes = statement.mnemonic.operands();
        for (operand, &class) in statement.operands().zip(classes) {
            if class != Class::Text && statement.mnemonic.role() != Role::Declaration {
                hash.update(b" ");
                hash.update(operand);
            }
        }
        hash.update(b"\n");
    }
    hash.digest128()
}
