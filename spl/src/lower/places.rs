//! Expressions that may name storage (sections 7.3 and 7.4).

use super::fields::Bits;
use super::symbols::Symbol;
use super::{Lowerer, Value};
use crate::ir::{Cell, Home, Label, Operand, StorageId};
use crate::name::Name;
use crate::report::{Error, Result, Span};
use crate::syntax::ast::{Call, Expr, ExprKind, Named, Tail, Unary};
use crate::types::{Mode, Type};

/// An expression that has been evaluated except for the fetch of its value.
#[derive(Clone, Copy)]
pub struct Place {
    pub ty: Type,
    pub operand: Operand,
    pub bits: Option<Bits>,
    pub is_variable: bool,
    /// The size of an array's element that is not the size of the array's type.
    pub record_words: Option<u32>,
}

impl Place {
    pub fn variable(ty: Type, cell: Cell) -> Self {
        Place {
            is_variable: true,
            ..Value::new(ty, cell).into()
        }
    }
}

impl From<Value> for Place {
    fn from(Value { ty, operand }: Value) -> Self {
        Place {
            ty,
            operand,
            bits: None,
            is_variable: false,
            record_words: None,
        }
    }
}

/// Words in the part of the local environment that `L'` can name.
const LOCAL_WORDS: u32 = 0o1000;

impl Lowerer<'_, '_> {
    pub(super) fn locate(&mut self, expr: &Expr) -> Result<Place> {
        let expr = expr.bare();
        match &expr.kind {
            ExprKind::Name(name) => self.named_place(*name, expr.span),
            ExprKind::Unary(Unary::Indirect, pointer) => {
                let is_byte = self.is_1974() && self.is_character_pointer(pointer);
                let pointer = self.integer(pointer, "a pointer")?;
                if is_byte {
                    return Ok(self.byte_at(pointer));
                }
                Ok(Place::variable(
                    Type::UNKNOWN,
                    self.pointed_to(pointer, Operand::ZERO),
                ))
            }
            ExprKind::GlobalWord(position) => {
                let cell = self.absolute(position, Type::UNKNOWN.words(), "a word of G'")?;
                Ok(Place::variable(Type::UNKNOWN, cell))
            }
            ExprKind::LocalWord(position) => self.local_word(position),
            ExprKind::Tail(tail, operands) => {
                let [left, field] = &**operands;
                self.tailed(*tail, left, field, field.has_effects, |this| {
                    this.value(field)
                })
            }
            ExprKind::Subscript(array, subscripts) => match self.tail_without_field(array) {
                Some((tail, left, fields)) => {
                    self.tailed(tail, left, fields, expr.has_effects, |this| {
                        this.subscripted(fields, subscripts, expr.span)
                            .map(|field| this.read(field))
                    })
                }
                None => self.subscripted(array, subscripts, expr.span),
            },
            ExprKind::Retyped(base, operand) => {
                let place = self.locate(operand)?;
                Ok(self.retyped(place, base.yielded()))
            }
            ExprKind::Call(call) if self.applies_field(call) => {
                let (pointer, field) = (&call.arguments[0], &call.callee);
                self.tailed(Tail::Through, pointer, field, false, |this| {
                    this.value(field)
                })
            }
            ExprKind::Call(call) => match self.tail_without_field(&call.callee) {
                Some((tail, left, function)) => self.tailed(tail, left, function, true, |this| {
                    this.call(function, call, true)
                }),
                None => self.call(&call.callee, call, true).map(Place::from),
            },
            _ => self.computed(expr).map(Place::from),
        }
    }

    /// Whether a call is `F(P)` for a field F, which by 1974 meant `P.F`.
    fn applies_field(&mut self, call: &Call) -> bool {
        let is_plain =
            call.arguments.len() == 1 && call.stores.is_empty() && call.failure.is_none();
        self.is_1974() && is_plain && matches!(self.mode_of(&call.callee), Some(Mode::Field { .. }))
    }

    /// The same words as a value of another type, with zeros for any that it lacks.
    fn retyped(&mut self, place: Place, ty: Type) -> Place {
        let is_open_ended = place.ty == Type::UNKNOWN && place.bits.is_none();
        if is_open_ended || ty.words() <= place.ty.words() {
            return Place {
                ty,
                record_words: None,
                ..place
            };
        }
        let (value, words) = (self.read(place), place.ty.words());
        let wide = self.temporary(ty.words());
        self.copy(wide, value.operand, words);
        self.copy(wide.plus(words), Operand::ZERO, ty.words() - words);
        Value::new(ty, wide).into()
    }

    /// The mode of what an expression names.
    fn mode_of(&mut self, expr: &Expr) -> Option<Mode> {
        match self.named_by(expr)? {
            Symbol::Constant(value) => Some(value.ty.mode),
            Symbol::Variable(variable) => Some(variable.ty.mode),
            Symbol::Function(_) | Symbol::External(..) => Some(Mode::Function),
            Symbol::Label(_) | Symbol::Invalid => None,
        }
    }

    /// The parts of `P.F`, if `F` is an array or a function. `P.F[I]` then means `P.(F[I])`.
    fn tail_without_field<'e>(&mut self, expr: &'e Expr) -> Option<(Tail, &'e Expr, &'e Expr)> {
        let ExprKind::Tail(tail, operands) = &expr.kind else {
            return None;
        };
        let [left, right] = &**operands;
        matches!(self.mode_of(right)?, Mode::Array(_) | Mode::Function)
            .then_some((*tail, left, right))
    }

    fn named_place(&mut self, name: Name, span: Span) -> Result<Place> {
        Ok(match self.resolve(name, span)? {
            Symbol::Constant(value) => value.into(),
            Symbol::Variable(variable) => match variable.text {
                Some(operand) if self.is_declaring => Value::new(variable.ty, operand).into(),
                Some(_) => Value::new(variable.ty, variable.cell).into(),
                None => {
                    // Only the allocator's variables are global.
                    self.uses_zones |= self.scopes.get(name).is_none();
                    Place::variable(variable.ty, variable.cell)
                }
            },
            Symbol::Label(label) => self.label_value(label).into(),
            Symbol::Function(function) => self.function_value(function).into(),
            Symbol::External(base, provider) => self
                .external_value(Named { name, span }, base, provider)?
                .into(),
            Symbol::Invalid => return Err(Error::Consequent),
        })
    }

    /// A label's number and its activation. In a declaration that is 0, which means the latest.
    fn label_value(&mut self, label: Label) -> Value {
        let (number, activation) = self.label_number(label);
        let mut operand = Operand::integer(number);
        if !self.is_declaring {
            let value = self.temporary(Type::LABEL.words());
            self.copy(value, operand, 1);
            self.copy(value.plus(1), activation.cell(0), 1);
            operand = value.into();
        }
        Value::new(Type::LABEL, operand)
    }

    /// Makes a label a value. Also gives the word that tells its block's activations apart.
    pub(super) fn label_number(&mut self, label: Label) -> (u32, StorageId) {
        let (block, program) = (self.block, &mut self.program);
        let number = *self.label_numbers.entry(label).or_insert_with(|| {
            program.bodies[block].label_values.push(label);
            let kept = (self.live.as_mut()).map(|live| live.label_number(program, block, label));
            let number = kept.unwrap_or(program.label_values.len() as u32 + 1);
            program.label_values.insert(number, (block, label));
            number
        });
        (number, self.activation())
    }

    pub(super) fn activation(&mut self) -> StorageId {
        let activation = self
            .body()
            .activation
            .unwrap_or_else(|| self.storage(None, Home::Stacked, 1));
        self.body().activation = Some(activation);
        activation
    }

    fn local_word(&mut self, position: &Expr) -> Result<Place> {
        let (span, words) = (position.span, Type::UNKNOWN.words());
        let position = self.integer_in(position, 0..=LOCAL_WORDS as i32 - 1, "a word of L'")?;
        if self.current().is_common {
            return span.error("a COMMON block has no local environment");
        }
        let name = Name::new("L'");
        let start = match self.local_environments.get(&self.block) {
            Some(&start) => start,
            None if self.is_permanent() => {
                self.allocate_permanent(Some(name), LOCAL_WORDS + words, span)?
            }
            None => self.allocate(Named { name, span }, words)?,
        };
        self.local_environments.insert(self.block, start);
        let cell = start.plus(position as u32);
        self.expose(cell);
        self.extend(cell, words);
        Ok(Place::variable(Type::UNKNOWN, cell))
    }

    pub(super) fn read(&mut self, place: Place) -> Value {
        let operand = place
            .bits
            .map_or(place.operand, |bits| self.extract(place.operand, bits));
        Value::new(place.ty, operand)
    }

    /// The same place, whatever happens to the variables that led to it.
    pub(super) fn held(&mut self, place: Place) -> Place {
        Place {
            operand: place
                .operand
                .cell()
                .map_or(place.operand, |cell| self.anchored(cell).into()),
            ..place
        }
    }

    pub(super) fn address(&mut self, expr: &Expr) -> Result<Operand> {
        let named = expr.name().map(|name| Named {
            name,
            span: expr.span,
        });
        if let (Some(named), Some(Symbol::Label(label))) = (named, self.named_by(expr)) {
            let (number, _) = self.label_number(label);
            return self.address_of_constant(named, &[number, 0]);
        }
        let place = self.locate(expr)?;
        match (place.operand, named) {
            (Operand::Cell(cell), _)
                if place.is_variable || self.variable_named_by(expr).is_some() =>
            {
                Ok(self.address_of(cell))
            }
            // A function's value already stands for the address of its descriptor.
            (Operand::Constant(_), _) if place.ty.mode == Mode::Function => Ok(place.operand),
            (Operand::Constant(words), Some(named)) => match self.variable_named_by(expr) {
                Some(string) => Ok(self.address_of(string.cell)),
                None => self.address_of_constant(named, &words[..place.ty.words() as usize]),
            },
            _ => expr
                .span
                .error("only a variable has an address; for that of a field, write @(P.F)"),
        }
    }
}
