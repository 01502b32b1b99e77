//! Loads, stores, atomics and address conversions.

use super::float::Float;
use super::operands::{Decoder, by_width, unsupported};
use crate::kernel::extend;
use crate::kernel::{Access, Atomic, Direction};
use crate::ptx::inline::Operand;
use crate::ptx::{Class, Result, Space, Type};
use crate::special::SINK;
use crate::vector::Compute;

pub fn address(d: &mut Decoder) -> Result<Compute> {
    let Some(space) = d.modifier(Space::named) else { return unsupported() };
    if d.name == "isspacep" {
        return d.unary(move |address: u64| Space::of(address) == space);
    }
    let offset = if d.flag("to") { space.window().wrapping_neg() } else { space.window() };
    by_width!(d.element()?, T => d.unary(move |address: T| address.wrapping_add(offset as T)))
}

pub fn access(d: &mut Decoder) -> Result<Access> {
    let element = d.element()?;
    let mut space = d.modifier(Space::named);
    let order = d.one_of(&["weak", "volatile", "relaxed", "acquire", "release", "acq_rel"]);
    let device = d.one_of(&["cta", "gpu", "sys"]) != "cta";
    let non_coherent = d.flag("nc") || d.name == "ldu";
    let cache = d.one_of(&["ca", "cg", "cs", "lu", "cv", "wb", "wt"]);
    while d
        .modifier(|hint| (hint.starts_with("L1::") || hint.starts_with("L2::")).then_some(()))
        .is_some()
    {}
    let count = match d.one_of(&["v2", "v4"]) {
        "v2" => 2,
        "v4" => 4,
        _ => 1,
    };

    let results = if matches!(d.name, "st" | "red") { &[] } else { d.items()? };
    let Operand::Address(base, offset) = d.operand()? else { return unsupported() };
    let mut data =
        results.iter().map(|item| d.writable(item, element.bits)).collect::<Result<Vec<_>>>()?;
    let direction = match d.name {
        "ld" | "ldu" => Direction::Load,
        "st" => {
            let values = d.items()?.iter().map(|item| d.readable(item, element.bits));
            data = values.collect::<Result<_>>()?;
            Direction::Store
        }
        _ => {
            data.resize(1, SINK);
            Direction::Atomic(atomic(d, element)?)
        }
    };
    let bytes = element.bits as usize / 8 * count;
    if data.len() != count || !(1..=16).contains(&bytes) {
        return unsupported();
    }

    // The arguments of calls live in local memory, and may have bytes that nobody wrote.
    let may_be_unwritten = match **base {
        Operand::Symbol(Space::Local, _) if space == Some(Space::Param) => true,
        Operand::Symbol(own, _) if *space.get_or_insert(own) != own => return unsupported(),
        _ => space == Some(Space::Param) && d.instruction.called,
    };
    let space = if may_be_unwritten { Some(Space::Local) } else { space };
    Ok(Access {
        strong: matches!(direction, Direction::Atomic(_))
            || !matches!(order, "" | "weak")
            || cache == "cv",
        direction,
        space,
        base: d.readable(base, 32)?,
        offset: *offset,
        element,
        bytes,
        data,
        acquire: matches!(order, "acquire" | "acq_rel"),
        release: matches!(order, "release" | "acq_rel"),
        device,
        non_coherent,
        may_be_unwritten,
    })
}

fn atomic(d: &mut Decoder, element: Type) -> Result<Atomic> {
    fn signed(value: u64, bits: u32) -> i64 {
        extend(value, bits, true) as i64
    }
    fn single(bits: u64) -> f32 {
        f32::from_bits(bits as u32).flushed(true)
    }
    let name = d.one_of(&["add", "min", "max", "and", "or", "xor", "exch", "cas", "inc", "dec"]);
    let update: fn(u64, u64, u64) -> u64 = match (name, element.class, element.bits) {
        ("add", Class::Float, 32) => {
            |old, b, _| (single(old) + single(b)).finished(true, false).to_bits().into()
        }
        ("add", Class::Float, _) => |old, b, _| (f64::from_bits(old) + f64::from_bits(b)).to_bits(),
        (_, Class::Float, _) | (_, _, 8) => return unsupported(),
        ("cas", ..) => |old, b, c| if old == b { c } else { old },
        (_, _, 16) => return unsupported(),
        ("add", ..) => |old, b, _| old.wrapping_add(b),
        ("min", Class::Signed, 32) => |old, b, _| signed(old, 32).min(signed(b, 32)) as u64,
        ("max", Class::Signed, 32) => |old, b, _| signed(old, 32).max(signed(b, 32)) as u64,
        ("min", Class::Signed, _) => |old, b, _| (old as i64).min(b as i64) as u64,
        ("max", Class::Signed, _) => |old, b, _| (old as i64).max(b as i64) as u64,
        ("min", ..) => |old, b, _| old.min(b),
        ("max", ..) => |old, b, _| old.max(b),
        ("and", ..) => |old, b, _| old & b,
        ("or", ..) => |old, b, _| old | b,
        ("xor", ..) => |old, b, _| old ^ b,
        ("exch", ..) => |_, b, _| b,
        ("inc", ..) => |old, b, _| if old >= b { 0 } else { old + 1 },
        ("dec", ..) => |old, b, _| if old == 0 || old > b { b } else { old - 1 },
        _ => return unsupported(),
    };
    let first = d.source(element.bits)?;
    let second = if name == "cas" { d.source(element.bits)? } else { first };
    Ok(Atomic { update, operands: [first, second], overwrites: name == "exch" })
}
