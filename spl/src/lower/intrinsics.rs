//! The intrinsic functions (section 12), and `PUTLINE`, `GETLINE` and `FILE`.

mod table;

use twinvm_runtime::Trap;
use twinvm_stdproc::spl::format::Words;
use twinvm_stdproc::spl::{Pure, Service};

use self::table::Action::{
    Apply, Convert, DescribeArray, DescribeString, Fail, Offset, Part, Serve,
};
use self::table::Parameter::{self, Changed, Floating, Of, Optional};
pub use self::table::{Intrinsic, find};
use super::places::Place;
use super::{Lowerer, Value};
use crate::ir::{Exit, Home, Operand, StorageId};
use crate::report::{Result, counted};
use crate::syntax::ast::{Call, Expr, ExprKind};
use crate::types::Type;

fn is_omitted(argument: Option<&Expr>) -> bool {
    argument.is_none_or(|argument| matches!(argument.kind, ExprKind::Omitted))
}

impl Lowerer<'_, '_> {
    pub(super) fn call_intrinsic(
        &mut self,
        intrinsic: &Intrinsic,
        call: &Call,
        is_wanted: bool,
    ) -> Result<Value> {
        let arguments = self.intrinsic_arguments(intrinsic, call)?;
        let exit = self.failure_exit(call, || intrinsic.fault());
        let ty = intrinsic.result;
        let is_used = is_wanted || !call.stores.is_empty();
        let mut value = match intrinsic.action {
            Apply(function) => self.apply(function, &arguments, ty),
            Convert => self.promoted(arguments[0], ty),
            Part(word) => Value::new(ty, arguments[0].operand.plus(word)),
            Offset(word) => {
                let pointers =
                    [0, word].map(|word| Value::integer(arguments[0].operand.plus(word)));
                self.apply(Pure::Distance, &pointers, ty)
            }
            DescribeString => self.new_string(&arguments, &exit),
            DescribeArray => self.new_array(&arguments, &exit),
            Fail => {
                self.fault(Trap::ErrorCall, "RUNTIME'FAILURE was called");
                Value::NONE
            }
            Serve(service) if self.is_declaring && service.only_reads() => {
                let Some(words) = self.read_constant(service, &arguments) else {
                    let cause = intrinsic.fault().1;
                    return call.callee.span.error(
                        match arguments.iter().all(|it| it.operand.constant().is_some()) {
                            true => format!("this constant has no value: {cause}"),
                            false => "this expression must be constant".to_owned(),
                        },
                    );
                };
                return Ok(Value::new(ty, Operand::Constant(words)));
            }
            Serve(service) => {
                self.run_service(service, intrinsic, call, arguments, &exit);
                if is_used {
                    self.served(ty)
                } else {
                    Value::NONE
                }
            }
        };
        if !is_used {
            value = Value::NONE;
        } else if call.failure.is_some() {
            value = self.saved(value);
        }
        if let Some(extra) = call.stores.get(1) {
            return extra
                .span
                .error(format!("{} has only one result", intrinsic.name));
        } else if let Some(store) = call.stores.first() {
            value = self.saved(value);
            let target = self.target(store)?;
            let stored = self.assignable(value, target.0.ty, store.span)?;
            self.store(target, stored);
        }
        self.failure_clause(
            call,
            &exit,
            if is_wanted { value } else { Value::NONE },
            |this, stores| match stores.first().filter(|_| !this.is_1974()) {
                Some(store) => store
                    .span
                    .error(format!("{} has no results when it fails", intrinsic.name)),
                None => Ok(()),
            },
        )?;
        Ok(value)
    }

    fn read_constant(&self, service: Service, arguments: &[Value]) -> Option<Words> {
        let words = arguments.iter().map(|argument| match argument.operand {
            Operand::Constant(words) => Some(words),
            Operand::Cell(_) => None,
        });
        let load = |address| self.program.image.get(&address).copied().unwrap_or(0);
        service.evaluate(
            self.program.dialect,
            &words.collect::<Option<Vec<_>>>()?,
            load,
        )
    }

    /// A value for every parameter. That of a changed string is its variable.
    fn intrinsic_arguments(&mut self, intrinsic: &Intrinsic, call: &Call) -> Result<Vec<Value>> {
        let Intrinsic {
            name, parameters, ..
        } = *intrinsic;
        if let Some(extra) = call.arguments.get(parameters.len()) {
            return extra.span.error(format!(
                "{name} takes at most {}",
                counted(parameters.len(), "argument")
            ));
        }
        let omitted = |position: usize| match intrinsic.default(position) {
            Some(default) => Ok(default),
            None => call
                .callee
                .span
                .error(format!("argument {} of {name} is missing", position + 1)),
        };
        let mut values =
            self.in_argument_order(&call.arguments, |this, expr, position, is_followed| {
                if is_omitted(Some(expr)) {
                    return omitted(position);
                }
                let place = this.locate(expr)?;
                let what = format!("argument {} of {name}", position + 1);
                this.intrinsic_argument(&parameters[position], place, is_followed, (expr, &what))
            })?;
        for position in values.len()..parameters.len() {
            values.push(omitted(position)?);
        }
        Ok(values)
    }

    fn intrinsic_argument(
        &mut self,
        parameter: &Parameter,
        place: Place,
        is_followed: bool,
        (expr, what): (&Expr, &str),
    ) -> Result<Value> {
        let ty = match *parameter {
            Of(ty) => ty,
            Optional(_) => Type::INTEGER,
            Changed(_) => Type::STRING,
            Floating if place.ty == Type::DOUBLE => Type::DOUBLE,
            Floating => Type::REAL,
        };
        let place = if matches!(parameter, Changed(_)) {
            self.held(place)
        } else {
            place
        };
        let value = self.read(place);
        let value = self.promoted_constant(value, ty);
        let mut value = Value::new(ty, self.typed(value, ty, expr.span, what)?);
        match parameter {
            Changed(_) if place.is_variable || self.variable_named_by(expr).is_some() => {}
            // What is changed must be a copy, and not the variable that an expression's value is in.
            Changed(_) => value = self.saved(value),
            Floating => value = self.promoted(value, Type::DOUBLE),
            Of(Type::ARRAY) => value = self.untagged(value),
            Of(_) | Optional(_) => {}
        }
        Ok(self.saved_if(is_followed && !matches!(parameter, Changed(_)), value))
    }

    fn run_service(
        &mut self,
        service: Service,
        intrinsic: &Intrinsic,
        call: &Call,
        mut arguments: Vec<Value>,
        exit: &Exit,
    ) {
        use Service::{ExtendZone, Free, FreeZone, InitStorage, Make, SetArray, SetZone};
        self.uses_zones |= matches!(
            service,
            Make | Free | InitStorage | SetZone | SetArray | ExtendZone | FreeZone
        );
        if service == Service::SetUp && is_omitted(call.arguments.get(2)) {
            (arguments[1], arguments[3]) = (self.saved(arguments[1]), self.saved(arguments[3]));
            arguments[2] = self.make_string_space(arguments[1].operand, arguments[3].operand, exit);
        }
        self.name_space(service, &arguments);
        self.serve(
            service,
            &arguments,
            service.can_fail().then(|| exit.clone()),
        );
        if matches!(service, InitStorage | SetArray) {
            self.give_error_routine();
        }
        for (position, (parameter, argument)) in
            intrinsic.parameters.iter().zip(arguments).enumerate()
        {
            if let (Changed(words), Some(string)) = (parameter, argument.operand.cell())
                && self.home(string.word) != Home::Temporary
            {
                let changed = StorageId::SERVICE.slot(position).plus(words.start);
                self.copy(string.plus(words.start), changed, words.len() as u32);
            }
        }
    }
}
