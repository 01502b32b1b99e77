//! Moves, logic, shifts and bit fields.

use super::operands::{Decoder, by_integer, by_width, unsupported};
use crate::kernel::extend;
use crate::ptx::inline::Operand;
use crate::ptx::{Number, Result, Type};
use crate::vector::{Compute, LANES, Slot, choose, compute, each};

pub fn bits(d: &mut Decoder) -> Result<Compute> {
    let element = d.element()?;
    let (width, signed) = (element.bits, element.signed());
    let is_list = |operand| matches!(operand, Some(&Operand::List(_)));
    match (d.name, width) {
        (_, 1) => predicate_logic(d),
        ("mov", _) if is_list(d.peek(0)) => unpack(d, width),
        ("mov", _) if is_list(d.peek(1)) => pack(d, width),
        ("mov" | "selp", _) => select(d, width),
        ("and", _) => by_width!(element, T => d.binary(|a: T, b: T| a & b)),
        ("or", _) => by_width!(element, T => d.binary(|a: T, b: T| a | b)),
        ("xor", _) => by_width!(element, T => d.binary(|a: T, b: T| a ^ b)),
        ("not", _) => by_width!(element, T => d.unary(|a: T| !a)),
        ("cnot", _) => by_integer!(element, T => d.unary(|a: T| T::from(a == 0))),
        ("shl", _) => by_width!(element, T => d.binary(T::unbounded_shl)),
        ("shr", _) => by_integer!(element, T => d.binary(T::unbounded_shr)),
        ("brev", 32 | 64) => by_width!(element, T => d.unary(T::reverse_bits)),
        ("clz", 32 | 64) => by_width!(element, T => d.unary(T::leading_zeros)),
        ("popc", 32 | 64) => by_width!(element, T => d.unary(T::count_ones)),
        ("bfind", 32 | 64) => {
            let as_shift = d.flag("shiftamt");
            by_width!(element, T => d.unary(move |a: T| {
                let negative = signed && a >> (T::BITS - 1) != 0;
                let zeros = if negative { a.leading_ones() } else { a.leading_zeros() };
                match zeros {
                    T::BITS => u32::MAX,
                    _ if as_shift => zeros,
                    _ => T::BITS - 1 - zeros,
                }
            }))
        }
        ("bfe", 32 | 64) => extract(d, element),
        ("bfi", 32 | 64) => {
            by_width!(element, T => d.quaternary(|a: T, b: T, at: u32, length: u32| {
                let field = (!T::MAX.unbounded_shl(length & 0xff)).unbounded_shl(at & 0xff);
                b & !field | a.unbounded_shl(at & 0xff) & field
            }))
        }
        ("shf", 32) => {
            let (direction, amount) = (d.one_of(&["l", "r"]), amount(d)?);
            let joined = |low: u32, high: u32| u64::from(high) << 32 | u64::from(low);
            match direction {
                "l" => d.ternary(move |a, b, c| (joined(a, b) << amount(c) >> 32) as u32),
                "r" => d.ternary(move |a, b, c| (joined(a, b) >> amount(c)) as u32),
                _ => unsupported(),
            }
        }
        ("bmsk", 32) => {
            let amount = amount(d)?;
            d.binary(move |at, length| {
                (!u32::MAX.unbounded_shl(amount(length))).unbounded_shl(amount(at))
            })
        }
        ("szext", 32) => {
            let amount = amount(d)?;
            d.binary(move |a: u32, length| match amount(length) {
                0 => 0,
                length => extend(a.into(), length, signed) as u32,
            })
        }
        ("lop3", 32) => truth_table(d),
        ("prmt", 32) => d.ternary(permute),
        ("fns", 32) => d.ternary(nth_set_bit),
        _ => unsupported(),
    }
}

/// How `.clamp` or `.wrap` limits a count of bits.
fn amount(d: &mut Decoder) -> Result<impl Fn(u32) -> u32 + use<>> {
    let mask = match d.one_of(&["clamp", "wrap"]) {
        "clamp" => u32::MAX,
        "wrap" => 31,
        _ => return unsupported(),
    };
    Ok(move |count: u32| (count & mask).min(32))
}

fn predicate_logic(d: &mut Decoder) -> Result<Compute> {
    let (destination, a) = (d.destination(1)?, d.source(1)?);
    let b = match d.name {
        "mov" | "not" => Slot::truth(d.name == "not"),
        _ => d.source(1)?,
    };
    let logic: fn(u32, u32) -> u32 = match d.name {
        "and" => |a, b| a & b,
        "or" => |a, b| a | b,
        "xor" | "mov" | "not" => |a, b| a ^ b,
        _ => return unsupported(),
    };
    Ok(Box::new(move |registers, lanes| {
        let bits = logic(registers.predicate(a), registers.predicate(b));
        registers.set_predicate(destination, bits, lanes);
    }))
}

/// `mov` and `selp`, which treat the halves of a wide register alike.
fn select(d: &mut Decoder, width: u32) -> Result<Compute> {
    let (destination, a) = (d.destination(width)?, d.source(width)?);
    let halves = width.div_ceil(32) as usize;
    if d.name == "mov" {
        return Ok(compute(
            #[inline(always)]
            move |registers, lanes| {
                for half in 0..halves {
                    registers.set_row(destination, half, registers.row(a, half).0, lanes);
                }
            },
        ));
    }
    let (b, choice) = (d.source(width)?, d.source(1)?);
    Ok(compute(
        #[inline(always)]
        move |registers, lanes| {
            let choice = registers.predicate(choice);
            for half in 0..halves {
                let values = choose(choice, registers.row(a, half), registers.row(b, half));
                registers.set_row(destination, half, values, lanes);
            }
        },
    ))
}

fn part_bits(width: u32, parts: usize) -> Result<u32> {
    if matches!(parts, 1 | 2 | 4) { Ok(width / parts as u32) } else { unsupported() }
}

fn pack(d: &mut Decoder, width: u32) -> Result<Compute> {
    let (destination, items) = (d.destination(width)?, d.items()?);
    let bits = part_bits(width, items.len())?;
    let parts = items.iter().map(|item| d.readable(item, bits)).collect::<Result<Vec<_>>>()?;
    Ok(compute(
        #[inline(always)]
        move |registers, lanes| {
            let mut whole = [0; LANES];
            for (index, &part) in parts.iter().enumerate() {
                let part = registers.extended(part);
                whole = each(|lane| {
                    whole[lane] | extend(part[lane], bits, false) << (index as u32 * bits)
                });
            }
            registers.set_truncated(destination, whole, lanes);
        },
    ))
}

fn unpack(d: &mut Decoder, width: u32) -> Result<Compute> {
    let (items, source) = (d.items()?, d.source(width)?);
    let bits = part_bits(width, items.len())?;
    let parts = items.iter().map(|item| d.writable(item, bits)).collect::<Result<Vec<_>>>()?;
    Ok(compute(
        #[inline(always)]
        move |registers, lanes| {
            let whole = registers.extended(source);
            for (index, &part) in parts.iter().enumerate() {
                registers.set_truncated(
                    part,
                    each(|lane| whole[lane] >> (index as u32 * bits)),
                    lanes,
                );
            }
        },
    ))
}

fn extract(d: &mut Decoder, element: Type) -> Result<Compute> {
    by_integer!(element, T => d.ternary(|a: T, at: u32, length: u32| {
        let (shifted, spare) = (a.unbounded_shr(at & 0xff), T::BITS.saturating_sub(length & 0xff));
        shifted.unbounded_shl(spare).unbounded_shr(spare)
    }), (false, 32) u32, (true, 32) i32, (false, 64) u64, (true, 64) i64)
}

fn truth_table(d: &mut Decoder) -> Result<Compute> {
    let Some(&Operand::Number(Number::Bits(table))) = d.peek(4) else { return unsupported() };
    let rows: [u32; 8] = std::array::from_fn(|row| ((table >> row) as u32 & 1).wrapping_neg());
    let pick = |by: u32, set: u32, clear: u32| by & set | !by & clear;
    d.quaternary(move |a: u32, b: u32, c: u32, _table: u32| {
        let by_c = |row: usize| pick(c, rows[row + 1], rows[row]);
        pick(a, pick(b, by_c(6), by_c(4)), pick(b, by_c(2), by_c(0)))
    })
}

#[inline(always)]
fn permute(a: u32, b: u32, selectors: u32) -> u32 {
    let mut result = 0;
    for index in 0..4 {
        let selector = selectors >> (4 * index);
        let byte = (if selector & 4 == 0 { a } else { b }) >> (8 * (selector & 3)) & 0xff;
        let sign = (byte >> 7) * 0xff;
        result |= (if selector & 8 == 0 { byte } else { sign }) << (8 * index);
    }
    result
}

fn nth_set_bit(mask: u32, base: u32, offset: i32) -> u32 {
    let is_set = |bit: &u32| mask.unbounded_shr(*bit) & 1 != 0;
    let skipped = offset.unsigned_abs().saturating_sub(1) as usize;
    let found = match offset {
        0 => Some(base).filter(is_set),
        1.. => (base..32).filter(is_set).nth(skipped),
        _ => (0..=base.min(31)).rev().filter(is_set).nth(skipped),
    };
    found.unwrap_or(u32::MAX)
}
