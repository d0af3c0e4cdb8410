//! The variables that a frame sees.
//!
//! There is one variable of each name. Where a later call has made it its own, the frame's value
//! is among those which that call has saved.

use rustc_hash::{FxHashMap, FxHashSet};
use twinvm_runtime::debuggee::Variable;

use super::Snobol;
use super::object::{Holder, Item};
use crate::spitbol::frames::{Activation, Binding};
use crate::spitbol::image::{Image, cell};
use crate::spitbol::symbols::Symbol;

/// The variables as one frame has them.
struct Environment {
    frame: usize,
    /// Those of the frame's own call.
    own: Vec<Binding>,
    /// The cells in which later calls keep the frame's values.
    saved: FxHashMap<Symbol, u64>,
}

impl Environment {
    fn of(image: Image, frame: usize) -> Self {
        let mut calls = image.activations();
        let mut saved = FxHashMap::default();
        // The earliest of the later calls is the last to be met, and has the last word.
        for call in image
            .abandoned_call()
            .into_iter()
            .chain(calls.by_ref().take(frame))
        {
            saved.extend(distinct(image, call).map(|it| (it.symbol, it.saved)));
        }
        let own = calls
            .next()
            .into_iter()
            .flat_map(|call| image.bindings(call));
        Environment {
            frame,
            own: own.collect(),
            saved,
        }
    }

    fn owns(&self, symbol: Symbol) -> bool {
        self.own.iter().any(|binding| binding.symbol == symbol)
    }

    fn cell(&self, image: Image, symbol: Symbol) -> u64 {
        let saved = self.saved.get(&symbol).copied();
        saved.unwrap_or(cell(symbol.0, image.names.vrval))
    }
}

fn distinct(image: Image<'_>, call: Activation) -> impl Iterator<Item = Binding> {
    let mut seen = FxHashSet::default();
    image
        .bindings(call)
        .filter(move |it| seen.insert(it.symbol))
}

impl Snobol {
    pub(super) fn variable(&self, image: Image, frame: usize, name: &str) -> Option<Variable> {
        let symbol = image.symbol(name.as_bytes())?;
        Some(self.seen_from(image, &Environment::of(image, frame), symbol))
    }

    /// The arguments, or else the locals and the variable that receives the result.
    pub(super) fn own_variables(
        &self,
        image: Image,
        frame: usize,
        arguments: bool,
    ) -> Vec<Variable> {
        let environment = Environment::of(image, frame);
        let own = environment
            .own
            .iter()
            .filter(|it| it.is_argument == arguments);
        own.map(|it| self.seen_from(image, &environment, it.symbol))
            .collect()
    }

    /// The other variables that are not null, by name.
    pub(super) fn globals(&self, image: Image, frame: usize) -> Vec<Variable> {
        let environment = Environment::of(image, frame);
        let mut globals: Vec<_> = image
            .symbols()
            .filter(|&symbol| !image.is_protected(symbol) && !environment.owns(symbol))
            .filter(|&symbol| !image.holds_null(environment.cell(image, symbol)))
            .map(|symbol| self.seen_from(image, &environment, symbol))
            .collect();
        globals.sort_by(|a, b| a.name.cmp(&b.name));
        globals
    }

    fn seen_from(&self, image: Image, environment: &Environment, symbol: Symbol) -> Variable {
        let at = environment.cell(image, symbol);
        let holder = match image.is_protected(symbol) {
            true => Holder::Nobody(image.word(at).unwrap_or(0)),
            false => Holder::Cell(at),
        };
        let variable = Variable::new(image.name(symbol), Item::new(&self.names, holder));
        match environment.owns(symbol) {
            true => variable.in_frame(environment.frame),
            false => variable,
        }
    }
}
