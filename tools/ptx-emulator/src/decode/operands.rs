//! Hands out an instruction's modifiers and operands, and checks that each was used.

use std::collections::HashMap;

use crate::ptx::inline::{Instruction, Operand};
use crate::ptx::slots::{SINK_PREDICATE, Slots};
use crate::ptx::{Number, Result, Type};
use crate::special;
use crate::vector::{Compute, LANES, Row, Slot, Value, compute, each};

#[derive(Default)]
pub struct Constants {
    pub rows: Vec<Row>,
    indices: HashMap<u64, u32>,
}

impl Constants {
    pub fn slot(&mut self, value: u64) -> Slot {
        let index = *self.indices.entry(value).or_insert_with(|| {
            self.rows.extend([value as u32, (value >> 32) as u32].map(|half| Row([half; LANES])));
            self.rows.len() as u32 - 2
        });
        Slot { index, wide: true, constant: true, negated: false }
    }
}

pub struct Decoder<'a> {
    pub instruction: &'a Instruction<'a>,
    pub name: &'a str,
    pub types: Vec<Type>,
    pub constants: &'a mut Constants,
    modifiers: Vec<&'a str>,
    operands: std::slice::Iter<'a, Operand>,
    registers: &'a [Type],
    slots: &'a Slots,
}

pub fn unsupported<T>() -> Result<T> {
    Err("the emulator does not implement it".into())
}

/// Defines a method that applies a function of one lane's sources to the whole warp.
macro_rules! lanewise {
    ($method:ident: $($source:ident $type:ident),*) => {
        pub fn $method<D: Value, $($type: Value),*>(
            &mut self,
            function: impl Fn($($type),*) -> D + Send + Sync + 'static,
        ) -> Result<Compute> {
            let destination = self.destination(D::BITS)?;
            $(let $source = self.source($type::BITS)?;)*
            Ok(compute(#[inline(always)] move |registers, lanes| {
                $(let $source = $type::read(registers, $source);)*
                let values = each(#[inline(always)] |lane| function($($source[lane]),*));
                D::write(registers, destination, values, lanes);
            }))
        }
    };
}

impl<'a> Decoder<'a> {
    pub fn new(
        instruction: &'a Instruction<'a>,
        registers: &'a [Type],
        slots: &'a Slots,
        constants: &'a mut Constants,
    ) -> Self {
        let mut parts = instruction.opcode.split('.');
        let name = parts.next().unwrap_or_default();
        let types = parts.clone().filter_map(Type::named).collect();
        let modifiers = parts.filter(|part| Type::named(part).is_none()).collect();
        let operands = instruction.operands.iter();
        Self { instruction, name, types, constants, modifiers, operands, registers, slots }
    }

    lanewise!(unary: a A);
    lanewise!(binary: a A, b B);
    lanewise!(ternary: a A, b B, c C);
    lanewise!(quaternary: a A, b B, c C, e E);

    /// Takes the first modifier that `meaning` knows.
    pub fn modifier<T>(&mut self, meaning: impl Fn(&'a str) -> Option<T>) -> Option<T> {
        let at = self.modifiers.iter().position(|modifier| meaning(modifier).is_some())?;
        meaning(self.modifiers.remove(at))
    }

    /// Takes the first modifier that is one of `names`; "" if there is none.
    pub fn one_of(&mut self, names: &[&str]) -> &'a str {
        self.modifier(|modifier| names.contains(&modifier).then_some(modifier)).unwrap_or_default()
    }

    pub fn flag(&mut self, name: &str) -> bool {
        !self.one_of(&[name]).is_empty()
    }

    /// The type of an instruction that has exactly one.
    pub fn element(&self) -> Result<Type> {
        if let [element] = self.types[..] { Ok(element) } else { unsupported() }
    }

    pub fn peek(&self, ahead: usize) -> Option<&'a Operand> {
        self.operands.as_slice().get(ahead)
    }

    pub fn operand(&mut self) -> Result<&'a Operand> {
        self.operands.next().ok_or("an operand is missing".into())
    }

    /// The next operand's items, or the operand itself if it is no list.
    pub fn items(&mut self) -> Result<&'a [Operand]> {
        Ok(match self.operand()? {
            Operand::List(items) => items,
            single => std::slice::from_ref(single),
        })
    }

    pub fn source(&mut self, bits: u32) -> Result<Slot> {
        let operand = self.operand()?;
        self.readable(operand, bits)
    }

    pub fn destination(&mut self, bits: u32) -> Result<Slot> {
        let operand = self.operand()?;
        self.writable(operand, bits)
    }

    /// A destination written `d` or `d|p`.
    pub fn destination_and_predicate(&mut self, bits: u32) -> Result<(Slot, Slot)> {
        match self.items()? {
            [value] => Ok((self.writable(value, bits)?, SINK_PREDICATE)),
            [value, flag] => Ok((self.writable(value, bits)?, self.writable(flag, 1)?)),
            _ => unsupported(),
        }
    }

    pub fn readable(&mut self, operand: &Operand, bits: u32) -> Result<Slot> {
        match *operand {
            Operand::Number(Number::Bits(value)) if bits == 1 => Ok(Slot::truth(value != 0)),
            Operand::Number(number) if bits > 1 => Ok(self.constants.slot(number.encode(bits))),
            Operand::Symbol(_, address) if bits > 1 => Ok(self.constants.slot(address)),
            Operand::Special(row) if bits > 1 && bits < 64 => Ok(Slot::row(row)),
            _ => self.register(operand, bits),
        }
    }

    pub fn writable(&self, operand: &Operand, bits: u32) -> Result<Slot> {
        match operand {
            Operand::Sink => Ok(if bits == 1 { SINK_PREDICATE } else { special::SINK }),
            _ => self.register(operand, bits),
        }
    }

    fn register(&self, operand: &Operand, bits: u32) -> Result<Slot> {
        let &Operand::Register { id, negated } = operand else {
            return Err("expected a register".into());
        };
        let declared = self.registers[id].bits;
        // 16-bit operations whose result does not depend on the upper half run as 32-bit ones.
        if (bits == 1) != (declared == 1) || bits == 64 && declared < 64 || negated && bits > 1 {
            return Err("a register has the wrong type".into());
        }
        Ok(Slot { negated, ..self.slots.of_register[id] })
    }

    pub fn guard(&self) -> Result<Slot> {
        self.instruction
            .guard
            .as_ref()
            .map_or(Ok(Slot::truth(true)), |guard| self.register(guard, 1))
    }

    pub fn finish(self) -> Result<()> {
        match (self.modifiers.first(), self.peek(0)) {
            (Some(modifier), _) => Err(format!("the modifier `.{modifier}` is not implemented")),
            (_, Some(_)) => Err("it has too many operands".into()),
            _ => Ok(()),
        }
    }

    /// A `setp` that tests two values of type `T`.
    pub fn comparison<T: Value>(
        &mut self,
        test: impl Fn(T, T) -> bool + Send + Sync + 'static,
    ) -> Result<Compute> {
        let (holds, fails) = self.destination_and_predicate(1)?;
        let (a, b) = (self.source(T::BITS)?, self.source(T::BITS)?);
        let combine = self.one_of(&["and", "or", "xor"]);
        let other = if combine.is_empty() { Slot::truth(true) } else { self.source(1)? };
        // `x or y` is `(x and y) xor (x xor y)`, so two masks choose among the three.
        let and = if combine == "xor" { 0 } else { u32::MAX };
        let xor = if matches!(combine, "or" | "xor") { u32::MAX } else { 0 };
        Ok(compute(
            #[inline(always)]
            move |registers, lanes| {
                let (a, b) = (T::read(registers, a), T::read(registers, b));
                let bits = crate::vector::ballot(
                    #[inline(always)]
                    |lane| test(a[lane], b[lane]),
                );
                let other = registers.predicate(other);
                for (slot, bits) in [(holds, bits), (fails, !bits)] {
                    registers.set_predicate(
                        slot,
                        (bits & other & and) ^ ((bits ^ other) & xor),
                        lanes,
                    );
                }
            },
        ))
    }
}

/// Evaluates `$body` with `$T` as the Rust type of a PTX integer type.
macro_rules! by_integer {
    ($element:expr, $T:ident => $body:expr) => {
        by_integer!($element, $T => $body, (false, 16) u16, (true, 16) i16, (false, 32) u32,
            (true, 32) i32, (false, 64) u64, (true, 64) i64)
    };
    ($element:expr, $T:ident => $body:expr, $($key:tt $type:ty),*) => {
        match ($element.signed(), $element.bits) {
            $($key => {
                type $T = $type;
                $body
            })*
            _ => $crate::decode::operands::unsupported(),
        }
    };
}

/// The same for operations whose low bits depend only on the sources' low bits.
macro_rules! by_width {
    ($element:expr, $T:ident => $body:expr) => {
        $crate::decode::operands::by_integer!($element, $T => $body, (_, 16 | 32) u32, (_, 64) u64)
    };
}

pub(super) use {by_integer, by_width};
