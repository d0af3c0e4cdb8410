//! Arrays: their storage and their subscripts (sections 2.3.1 and 7.3).

use twinvm_runtime::Trap;
use twinvm_stdproc::spl::Service;
use twinvm_stdproc::spl::format::{CharPointer, Dimension, SIGN, Shape, signed};

use super::layout::Placing;
use super::places::Place;
use super::symbols::{Elements, Variable};
use super::{Lowerer, Value};
use crate::ir::{Cell, Op, Operand, Operator, StorageId};
use crate::report::{Result, Span, counted};
use crate::syntax::ast::{Expr, Item, Named};
use crate::types::{Base, Mode, Subscripts, Type};

impl Lowerer<'_, '_> {
    pub(super) fn declare_array(&mut self, item: &Item, ty: Type) -> Result<Variable> {
        let Some(shape) = self.shape(item, ty)? else {
            return Ok(Variable::new(ty, self.own_cell(item, ty)?));
        };
        let Named { name, span } = item.named;
        let cell = self.own_cell(item, ty)?;
        let dimension = item.attributes.dimension.as_deref();
        // An initialized array is set up once, unless it holds what belongs to an activation.
        let is_table = item.initial.is_some() && !self.is_permanent() && ty.base != Base::Array;
        let first = match dimension
            .map(|dimension| self.given_address(dimension))
            .transpose()?
            .flatten()
        {
            Some(address) => {
                self.allocator.name(address, shape.words());
                StorageId::CORE.cell(address)
            }
            None if self.allocator.placing == Placing::Constants => {
                self.place(item.named, shape.words())?
            }
            None if is_table => self.allocate_permanent(Some(name), shape.words(), span)?,
            None => self.allocate(item.named, shape.words())?,
        };
        if shape.words() >= SIGN {
            return span.error(format!("{name} does not fit in memory"));
        }
        let descriptor = self.describe(item.named, &shape, first)?;
        self.initialize(cell, descriptor, ty.words());

        let altered = if self.current().is_common {
            &self.altered_in_common
        } else {
            &self.current().altered
        };
        let elements = Elements {
            first,
            descriptor: descriptor.constant().map(|_| descriptor),
            is_direct: !altered.contains(&name),
            is_initialized: item.initial.is_some(),
            shape,
        };
        if let Some(list) = &item.initial {
            self.initialize_elements(ty, &elements, 0, list)?;
        } else if let Some(modifier) = &item.attributes.length {
            let Shape { element, .. } = elements.shape;
            if element < Type::STRING.words() {
                return modifier
                    .span
                    .error("these elements are too small to be strings");
            }
            let (length, count) = (self.length(modifier)?, elements.shape.words() / element);
            let (address, space) = (
                self.address_of(first),
                self.string_space(item.named, &length, count)?,
            );
            let [element, count, capacity, bits] =
                [element, count, length.capacity, length.size.bits()].map(Operand::integer);
            self.fill_slot(0, &[address, element, count]);
            self.fill_slot(1, &[space, capacity, bits]);
            self.ops.push(Op::Service(Service::DescribeStrings, None));
        }
        Ok(Variable {
            elements: Some(elements),
            ..Variable::new(ty, cell)
        })
    }

    /// The shape of an array that gets storage. A list stands in for a missing dimension.
    fn shape(&mut self, item: &Item, ty: Type) -> Result<Option<Shape>> {
        let given = item
            .attributes
            .dimension
            .as_ref()
            .map_or(&[None][..], |dimension| &dimension.first);
        let extents = match (given, &item.initial) {
            ([None], Some(list)) if !list.members().is_empty() => vec![list.members().len() as u32],
            (_, None) if given.iter().all(Option::is_none) => return Ok(None),
            _ => {
                let extent = |extent: &Option<Expr>| match extent {
                    Some(extent) => {
                        Ok(self.integer_in(extent, 1..=signed(SIGN - 1), "a dimension")? as u32)
                    }
                    None => item
                        .named
                        .span
                        .error(format!("a dimension of {} is missing", item.named.name)),
                };
                given.iter().map(extent).collect::<Result<_>>()?
            }
        };
        let lower = matches!(ty.mode, Mode::Array(Subscripts { lower: 1, .. })).into();
        Ok(Some(Shape {
            lower,
            element: ty.element_words(),
            extents,
        }))
    }

    /// Puts words in one of a service's slots.
    pub(super) fn fill_slot(&mut self, slot: usize, words: &[Operand]) {
        for (word, &operand) in (0..).zip(words) {
            self.copy(StorageId::SERVICE.slot(slot).plus(word), operand, 1);
        }
    }

    /// An array's descriptor, for which the descriptors of its rows are built.
    fn describe(&mut self, named: Named, shape: &Shape, first: Cell) -> Result<Operand> {
        let permanent = self.fixed_address(first.word);
        let address = permanent.map_or_else(|| self.address_of(first), Operand::integer);
        let mut table = Operand::ZERO;
        if shape.table_words() > 0 {
            let cell = match permanent {
                Some(_) => self.allocate_permanent(None, shape.table_words(), named.span)?,
                None => self.allocate(named, shape.table_words())?,
            };
            table = self.address_of(cell);
            let [lower, element] = [shape.lower, shape.element].map(Operand::integer);
            self.fill_slot(0, &[address, table, lower, element]);
            let extents = shape.extents.iter().copied().chain([0]);
            self.fill_slot(1, &Vec::from_iter(extents.map(Operand::integer)));
            self.ops.push(Op::Service(Service::DescribeArray, None));
            if permanent.is_none() {
                return Ok(self.served(Type::ARRAY).operand);
            }
        }
        let [flags, start] =
            shape.descriptor(permanent.unwrap_or(0), table.constant().unwrap_or(0));
        if permanent.is_some() {
            return Ok(Operand::Constant([flags, start, 0, 0]));
        }
        let descriptor = self.temporary(2);
        self.copy(descriptor.plus(1), address, 1);
        self.copy(descriptor, Operand::integer(flags), 1);
        Ok(descriptor.into())
    }

    pub(super) fn subscripted(
        &mut self,
        array: &Expr,
        subscripts: &[Expr],
        span: Span,
    ) -> Result<Place> {
        let variable = self.variable_named_by(array);
        let value = self.value(array)?;
        let is_declaring = self.is_declaring;
        let elements = variable
            .as_ref()
            .and_then(|variable| variable.elements.as_ref());
        self.element(
            value,
            elements.filter(|elements| elements.is_direct || is_declaring),
            subscripts,
            span,
        )
    }

    /// An element of an array, or a word counted from an integer.
    pub(super) fn element(
        &mut self,
        array: Value,
        direct: Option<&Elements>,
        subscripts: &[Expr],
        span: Span,
    ) -> Result<Place> {
        let has_effects = subscripts.iter().any(|subscript| subscript.has_effects);
        let Mode::Array(expected) = array.ty.mode else {
            if !array.ty.agrees_with(Type::INTEGER) {
                return span.error(format!(
                    "only an ARRAY or an INTEGER can be subscripted, and this is {}",
                    array.ty
                ));
            }
            let [subscript] = subscripts else {
                return span.error("an INTEGER takes only one subscript");
            };
            let pointer = self.saved_if(has_effects, Value::integer(array.operand));
            let subscript = self.integer(subscript, "a subscript")?;
            return Ok(Place::variable(
                Type::UNKNOWN,
                self.pointed_to(pointer.operand, subscript),
            ));
        };
        if let Some(count) = expected
            .count
            .filter(|&count| usize::from(count) != subscripts.len())
        {
            return span.error(format!(
                "this array takes {}, not {}",
                counted(count, "subscript"),
                subscripts.len()
            ));
        }
        let cell = match direct {
            Some(elements) => self.direct_element(elements, subscripts, has_effects)?,
            None => self.described_element(array, expected, subscripts)?,
        };
        let ty = if expected.element.is_some() {
            Type::UNKNOWN
        } else {
            array.ty.base.yielded()
        };
        Ok(Place {
            record_words: expected.element.map(u32::from),
            ..Place::variable(ty, cell)
        })
    }

    fn direct_element(
        &mut self,
        elements: &Elements,
        subscripts: &[Expr],
        has_effects: bool,
    ) -> Result<Cell> {
        let Shape {
            lower,
            element,
            ref extents,
        } = elements.shape;
        let mut position = Operand::ZERO;
        for (subscript, &count) in subscripts.iter().zip(extents) {
            let before = self.binary(Operator::Multiply, position, Operand::integer(count));
            let before = self.saved_if(has_effects, Value::integer(before)).operand;
            let subscript = self.integer(subscript, "a subscript")?;
            let mut offset = self.binary(Operator::Subtract, subscript, Operand::integer(lower));
            match (offset.constant(), subscript.constant()) {
                (Some(constant), Some(subscript)) if constant >= count => {
                    let (subscript, upper) = (signed(subscript), lower + count - 1);
                    self.fault(
                        Trap::Range,
                        format!("the subscript {subscript} is not in {lower}..{upper}"),
                    );
                    offset = Operand::ZERO;
                }
                (Some(_), _) => {}
                (None, _) => self.ops.push(Op::CheckSubscript {
                    offset,
                    lower,
                    count,
                }),
            }
            position = self.binary(Operator::Add, offset, before);
        }
        let words = self.binary(Operator::Multiply, position, Operand::integer(element));
        Ok(self.indexed(elements.first, words))
    }

    /// A descriptor without the addressing mode that a program of 1974 may have put in its second
    /// word. Only arrays too large for the Model I need those bits for their addresses.
    pub(super) fn untagged(&mut self, descriptor: Value) -> Value {
        if !self.is_1974() || self.allocator.has_far_storage {
            return descriptor;
        }
        let (copy, mask) = (self.temporary(2), Operand::integer(CharPointer::REACH - 1));
        self.copy(copy, descriptor.operand, 2);
        let address = self.binary(Operator::And, copy.plus(1).into(), mask);
        self.copy(copy.plus(1), address, 1);
        Value::new(descriptor.ty, copy)
    }

    fn described_element(
        &mut self,
        array: Value,
        expected: Subscripts,
        subscripts: &[Expr],
    ) -> Result<Cell> {
        let mut descriptor = array;
        let mut cell = StorageId::CORE.cell(0);
        for (position, subscript) in subscripts.iter().enumerate() {
            descriptor = self.untagged(descriptor);
            descriptor = self.saved_if(subscript.has_effects, descriptor);
            let subscript = self.integer(subscript, "a subscript")?;
            let marginal = position + 1 < subscripts.len();
            let element = if marginal {
                Type::ARRAY.words()
            } else {
                array.ty.element_words()
            };
            let expected = Dimension {
                lower: expected.lower.into(),
                marginal,
                element,
            };
            let to = self.temporary(1).word;
            self.ops.push(Op::Subscript {
                to,
                descriptor: descriptor.operand,
                subscript,
                expected,
            });
            cell.index = Some(to);
            descriptor.operand = cell.into();
        }
        Ok(cell)
    }
}
