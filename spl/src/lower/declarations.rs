//! Declarations of everything but arrays with storage (sections 2.3 to 2.6).

use std::ops::RangeInclusive;

use twinvm_stdproc::spl::Service;
use twinvm_stdproc::spl::format::{
    ByteSize, CharPointer, MAX_DIMENSIONS, MAX_ELEMENT, Text, signed,
};

use super::symbols::{Symbol, Variable};
use super::{Lowerer, Value};
use crate::ir::{Cell, Op, Operand, StorageId};
use crate::report::Result;
use crate::syntax::ast::{Expr, Item, Modifier, Named};
use crate::types::{Base, Mode, Subscripts, Type};

/// The space that a length asks for.
pub struct Length {
    pub capacity: u32,
    pub size: ByteSize,
    /// The address that it gives.
    pub address: Option<u32>,
}

impl Length {
    pub fn words(&self) -> u32 {
        self.size.words_for(self.capacity)
    }
}

impl Modifier {
    /// The first expression of a form or a length.
    pub(super) fn only(&self) -> Result<&Expr> {
        match &self.first[..] {
            [Some(only)] => Ok(only),
            _ => self
                .span
                .error("expected one expression before any `:` in these parentheses"),
        }
    }
}

impl Lowerer<'_, '_> {
    pub(super) fn constant(&mut self, expr: &Expr) -> Result<Value> {
        let start = self.ops.len();
        let was_declaring = std::mem::replace(&mut self.is_declaring, true);
        let value = self.value(expr);
        self.is_declaring = was_declaring;
        let value = value?;
        match self.ops.split_off(start).first() {
            None if value.operand.constant().is_some() => Ok(value),
            Some(Op::Fault(fault)) => expr
                .span
                .error(format!("this constant has no value: {}", fault.1)),
            _ => expr.span.error("this expression must be constant"),
        }
    }

    pub(super) fn integer_in(
        &mut self,
        expr: &Expr,
        range: RangeInclusive<i32>,
        what: &str,
    ) -> Result<i32> {
        let value = self.constant(expr)?;
        let word = self
            .typed(value, Type::INTEGER, expr.span, what)?
            .constant();
        match signed(word.unwrap_or(0)) {
            integer if range.contains(&integer) => Ok(integer),
            integer => expr.span.error(format!(
                "{what} must be from {} to {}, not {integer}",
                range.start(),
                range.end()
            )),
        }
    }

    /// The address with which a dimension or a length may end.
    pub(super) fn given_address(&mut self, modifier: &Modifier) -> Result<Option<u32>> {
        let addresses = 0..=CharPointer::REACH as i32 - 1;
        let address = modifier
            .third
            .as_ref()
            .map(|third| self.integer_in(third, addresses, "an address"));
        Ok(address.transpose()?.map(|address| address as u32))
    }

    /// Reports a declaration's error, and keeps its name from causing more.
    pub(super) fn settle_declaration(&mut self, item: &Item, result: Result<()>) {
        if self.report.check(result).is_some() {
            return;
        }
        self.report.give_up(item.named.span);
        if self.scopes.own(item.named.name).is_none() {
            self.scopes.define(item.named.name, Symbol::Invalid);
        }
    }

    pub(super) fn declare(&mut self, item: &Item) -> Result<()> {
        if let Some(array) = self.continued_array(item) {
            return self.initialize_further(item, &array);
        }
        if let Some(provider) = item.attributes.provider {
            return self.declare_external(item, provider);
        }
        let ty = self.declared_type(item)?;
        let is_constant = item.initial.is_some() && item.equivalence.is_none();
        self.check_new(item.named, is_constant && ty.is_number())?;
        let symbol = match (ty.mode, &item.attributes.form, &item.initial) {
            (Mode::Field { .. }, _, Some(initial)) => {
                return initial
                    .span
                    .error("a FIELD cannot be initialized; give it a form instead");
            }
            (Mode::Field { .. }, Some(_), _) if item.equivalence.is_some() && !self.is_1974() => {
                return item
                    .named
                    .span
                    .error("a FIELD with a form is a constant, and has no storage to share");
            }
            (Mode::Field { signed }, Some(form), _) => {
                let descriptor = self.field_descriptor(ty.base, signed, form)?;
                if item.equivalence.is_some() {
                    let cell = self.own_cell(item, ty)?;
                    self.initialize(cell, descriptor, ty.words());
                }
                Symbol::Constant(Value::new(ty, descriptor))
            }
            (Mode::Array(_), ..) => self.declare_array(item, ty)?.into(),
            (.., Some(initial)) if is_constant => self.declare_constant(item.named, ty, initial)?,
            _ => self.declare_scalar(item, ty)?.into(),
        };
        self.scopes.define(item.named.name, symbol);
        Ok(())
    }

    /// Refuses a name that has a meaning, unless it is a number that gets a new value.
    pub(super) fn check_new(&mut self, Named { name, span }: Named, is_number: bool) -> Result<()> {
        let is_borrowed = self.scopes.has_borrowed(name);
        if self.scopes.own(name).is_none() && !is_borrowed {
            return Ok(());
        }
        match self.find(name) {
            Some(Symbol::Constant(old)) if is_number && old.ty.is_number() => Ok(()),
            Some(Symbol::Invalid) => Ok(()),
            Some(Symbol::Label(_)) => span.error(format!(
                "{name} is a label of this block, and cannot be declared"
            )),
            _ if is_borrowed => span.error(format!(
                "{name} overrides an included name that this block has already used"
            )),
            _ => span.error(format!("{name} is declared twice in this block")),
        }
    }

    pub(super) fn declared_type(&mut self, item: &Item) -> Result<Type> {
        let attributes = &item.attributes;
        let mut ty = match attributes.mode {
            Mode::Scalar => attributes.base.yielded(),
            mode => Type {
                base: attributes.base,
                mode,
            },
        };
        if ty == Type::UNKNOWN {
            return item.named.span.error("an UNKNOWN SCALAR is not allowed");
        }
        if let Some(length) = &attributes.length {
            if ty.base != Base::String || ty.mode == Mode::Function {
                return length.span.error(
                    "only a STRING or a STRING ARRAY has a length, and only a FIELD a form",
                );
            } else if item.initial.is_some() {
                return length
                    .span
                    .error("an initialized STRING must not have a length");
            }
        }
        match (attributes.mode, &attributes.dimension) {
            (Mode::Array(subscripts), dimension) => {
                ty.mode =
                    Mode::Array(self.subscripts(ty, subscripts.lower, dimension.as_deref())?);
            }
            (_, Some(dimension)) => return dimension.span.error("only an ARRAY has a dimension"),
            (_, None) => {}
        }
        Ok(ty)
    }

    fn subscripts(
        &mut self,
        ty: Type,
        lower: u8,
        dimension: Option<&Modifier>,
    ) -> Result<Subscripts> {
        let Some(dimension) = dimension else {
            return Ok(Subscripts {
                count: Some(1),
                lower,
                element: None,
            });
        };
        if dimension.first.len() > MAX_DIMENSIONS {
            return dimension
                .span
                .error(format!("an array has at most {MAX_DIMENSIONS} dimensions"));
        }
        let sizes = 1..=MAX_ELEMENT as i32;
        let element = dimension
            .second
            .as_ref()
            .map(|size| self.integer_in(size, sizes, "the size of an element"));
        Ok(Subscripts {
            count: Some(dimension.first.len() as u8),
            lower,
            element: element
                .transpose()?
                .filter(|&words| words as u32 != ty.element_words())
                .map(|words| words as u8),
        })
    }

    fn declare_constant(&mut self, named: Named, ty: Type, initial: &Expr) -> Result<Symbol> {
        let operand = self.initial_value(ty, initial)?;
        if ty != Type::STRING {
            return Ok(Symbol::Constant(Value { ty, operand }));
        }
        let cell = self.allocate(named, ty.words())?;
        self.initialize(cell, operand, ty.words());
        Ok(Variable {
            text: Some(operand),
            ..Variable::new(ty, cell)
        }
        .into())
    }

    pub(super) fn declare_scalar(&mut self, item: &Item, ty: Type) -> Result<Variable> {
        let cell = self.own_cell(item, ty)?;
        if let Some(initial) = &item.initial {
            let Some(address) = self.fixed_address(cell.word) else {
                let rule =
                    "an equivalenced name can be initialized only if its storage is permanent";
                return item.named.span.error(rule);
            };
            if let Operand::Constant(words) = self.initial_value(ty, initial)? {
                self.preset(address, &words[..ty.words() as usize]);
            }
        } else if let Some(length) = &item.attributes.length {
            self.give_space(item.named, cell, length)?;
        } else if let Some(&Symbol::Function(namesake)) = self.globals.get(&item.named.name)
            && ty.mode == Mode::Function
            && item.equivalence.is_none()
        {
            // Such a declaration reads like an announcement of the function, so let it be one.
            let function = self.function_value(namesake);
            self.initialize(cell, function.operand, ty.words());
        }
        Ok(Variable::new(ty, cell))
    }

    /// Where a scalar or an array's descriptor is kept.
    pub(super) fn own_cell(&mut self, item: &Item, ty: Type) -> Result<Cell> {
        let Some(object) = &item.equivalence else {
            return self.allocate_scalar(item.named, ty.words());
        };
        let start = self.ops.len();
        let place = self.locate(object)?;
        let cell = match (place.operand, self.ops.split_off(start).first()) {
            (_, Some(Op::Fault(fault))) => return object.span.error(fault.1.clone()),
            (Operand::Constant(_), None) => {
                self.absolute(object, ty.words(), "an absolute location")?
            }
            (Operand::Cell(cell), None)
                if place.is_variable && cell.index.is_none() && place.bits.is_none() =>
            {
                cell
            }
            _ => {
                let rule = "the object of an equivalence must be a variable, an element of a dimensioned \
                            array with constant subscripts, or a constant address";
                return object.span.error(rule);
            }
        };
        self.expose(cell);
        self.extend(cell, ty.words());
        Ok(cell)
    }

    pub(super) fn length(&mut self, modifier: &Modifier) -> Result<Length> {
        let capacity = self.integer_in(modifier.only()?, 0..=1 << 18, "a string's length")? as u32;
        let mut size = ByteSize::Eight;
        if let Some(bits) = &modifier.second {
            let given = self.integer_in(bits, i32::MIN..=i32::MAX, "a byte size")?;
            size = match ByteSize::with_bits(given as u32) {
                Some(size) => size,
                None => {
                    return bits.span.error(format!(
                        "a string's bytes have 6, 8, 12 or 24 bits, not {given}"
                    ));
                }
            };
        }
        Ok(Length {
            capacity,
            size,
            address: self.given_address(modifier)?,
        })
    }

    /// The address of the space for `count` strings.
    pub(super) fn string_space(
        &mut self,
        named: Named,
        length: &Length,
        count: u32,
    ) -> Result<Operand> {
        let words = length.words().saturating_mul(count);
        let address = match length.address {
            Some(address) => {
                self.allocator.name(address, words);
                Operand::integer(address)
            }
            None => self
                .allocate(named, words)
                .map(|space| self.address_of(space))?,
        };
        if words > 1 << 18
            || address
                .constant()
                .is_some_and(|address| address + words >= CharPointer::REACH)
        {
            return named.span.error(format!(
                "there is no room for the characters of {}",
                named.name
            ));
        }
        Ok(address)
    }

    fn give_space(&mut self, named: Named, cell: Cell, modifier: &Modifier) -> Result<()> {
        let length = self.length(modifier)?;
        let address = self.string_space(named, &length, 1)?;
        let descriptor = match address.constant() {
            Some(address) => {
                let text = Text::empty(length.size, address, length.capacity);
                Operand::Constant(self.program.dialect.descriptor(text))
            }
            None => {
                let [capacity, bits] = [length.capacity, length.size.bits()].map(Operand::integer);
                self.serve(
                    Service::SetUp,
                    &[Operand::ZERO, capacity, address, bits].map(Value::integer),
                    None,
                );
                StorageId::SERVICE.slot(0).into()
            }
        };
        self.initialize(cell, descriptor, Type::STRING.words());
        Ok(())
    }
}
