//! `cvt`.

use super::float::{Float, Rounding, by_float};
use super::operands::{Decoder, unsupported};
use crate::kernel::extend;
use crate::ptx::{Class, Result, Type};
use crate::vector::{Compute, LANES, Value, compute, each};

fn exact(value: u64, element: Type) -> i128 {
    let value = extend(value, element.bits, element.signed());
    if element.signed() { (value as i64).into() } else { value.into() }
}

fn clamp(value: i128, to: Type) -> u64 {
    let magnitude = to.bits - u32::from(to.signed());
    value.clamp(if to.signed() { -1 << magnitude } else { 0 }, (1 << magnitude) - 1) as u64
}

pub fn convert(d: &mut Decoder) -> Result<Compute> {
    let [to, from] = d.types[..] else { return unsupported() };
    let (flush, saturate) = (d.flag("ftz"), d.flag("sat"));
    match (to.class == Class::Float, from.class == Class::Float) {
        (false, false) if saturate => on_bits(d, to, from, move |a| clamp(exact(a, from), to)),
        (false, false) => resize(d, to, from),
        (true, false) => {
            let Some(mode) = d.modifier(Rounding::named) else { return unsupported() };
            by_float!(to.bits, T => on_bits(d, to, from, move |a| {
                let a = extend(a, from.bits, from.signed());
                let mut value = if from.signed() { a as i64 as T } else { a as T };
                if mode != Rounding::Nearest {
                    value = value.rounded(Some(exact(a, from).cmp(&(value as i128))), mode);
                }
                value.finished(flush, saturate).to_bits() as _
            }))
        }
        (to_float, true) => {
            let whole = d.modifier(|name| Rounding::named(name.strip_suffix('i')?));
            let value = move |a: u64| {
                let single = f32::from_bits(a as u32).flushed(flush);
                let a = if from.bits == 32 { single.into() } else { f64::from_bits(a) };
                match whole {
                    None => a,
                    Some(Rounding::Nearest) => a.round_ties_even(),
                    Some(Rounding::Zero) => a.trunc(),
                    Some(Rounding::Down) => a.floor(),
                    Some(Rounding::Up) => a.ceil(),
                }
            };
            match (to_float, to.bits) {
                (false, _) if whole.is_none() => unsupported(),
                (false, _) => {
                    // A NaN becomes the top bit alone if either type has 64 bits, else zero.
                    let top = extend(1 << (to.bits - 1), to.bits, to.signed());
                    let nan = if from.bits == 64 || to.bits == 64 { top } else { 0 };
                    on_bits(d, to, from, move |a| match value(a) {
                        a if a.is_nan() => nan,
                        a if to.signed() => clamp((a as i64).into(), to),
                        a => clamp((a as u64).into(), to),
                    })
                }
                (true, 64) => {
                    on_bits(d, to, from, move |a| value(a).finished(false, saturate).to_bits())
                }
                (true, _) => {
                    let mode = d.modifier(Rounding::named).unwrap_or(Rounding::Nearest);
                    on_bits(d, to, from, move |a| {
                        let (a, nearest) = (value(a), value(a) as f32);
                        let rounded = nearest.rounded(a.partial_cmp(&nearest.into()), mode);
                        rounded.finished(flush, saturate).to_bits().into()
                    })
                }
            }
        }
    }
}

/// The registers of a conversion may be wider than its types.
fn on_bits(
    d: &mut Decoder,
    to: Type,
    from: Type,
    function: impl Fn(u64) -> u64 + Send + Sync + 'static,
) -> Result<Compute> {
    let (destination, source) = (d.destination(to.bits)?, d.source(from.bits)?);
    Ok(compute(
        #[inline(always)]
        move |registers, lanes| {
            let source = registers.extended(source);
            registers.set_truncated(destination, each(|lane| function(source[lane])), lanes);
        },
    ))
}

/// Between integers. Unless both have 64 bits, the low row decides the result.
fn resize(d: &mut Decoder, to: Type, from: Type) -> Result<Compute> {
    if from.bits == 64 && to.bits == 64 {
        return d.unary(|a: u64| a);
    }
    let (destination, source) = (d.destination(to.bits)?, d.source(from.bits)?);
    let low =
        |a: u32, element: Type| extend(a.into(), element.bits.min(32), element.signed()) as u32;
    let signed = if to.bits == 64 { from.signed() } else { to.signed() };
    Ok(compute(
        #[inline(always)]
        move |registers, lanes| {
            let source = u32::read(registers, source);
            let values = each(|lane| low(low(source[lane], from), to));
            registers.set_row(destination, 0, values, lanes);
            if destination.wide {
                let signs = each(|lane| (values[lane] as i32 >> 31) as u32);
                registers.set_row(destination, 1, if signed { signs } else { [0; LANES] }, lanes);
            }
        },
    ))
}
