//! Integer arithmetic and comparisons.

use super::operands::{Decoder, by_integer, by_width, unsupported};
use crate::ptx::{Result, Type};
use crate::special::CARRY;
use crate::vector::{Compute, Value, compute, each};

pub fn compare(d: &mut Decoder) -> Result<Compute> {
    let element = d.element()?;
    let test = d.one_of(&["eq", "ne", "lt", "le", "gt", "ge", "lo", "ls", "hi", "hs"]);
    by_integer!(element, T => match test {
        "eq" => d.comparison(|a: T, b: T| a == b),
        "ne" => d.comparison(|a: T, b: T| a != b),
        "lt" | "lo" => d.comparison(|a: T, b: T| a < b),
        "le" | "ls" => d.comparison(|a: T, b: T| a <= b),
        "gt" | "hi" => d.comparison(|a: T, b: T| a > b),
        "ge" | "hs" => d.comparison(|a: T, b: T| a >= b),
        _ => unsupported(),
    })
}

/// The product of two values, in full.
trait Multiply: Value {
    fn high(self, other: Self) -> Self;
}

macro_rules! multiply {
    ($($type:ty, $double:ty;)*) => {$(
        impl Multiply for $type {
            #[inline(always)]
            fn high(self, other: Self) -> Self {
                ((<$double>::from(self) * <$double>::from(other)) >> Self::BITS) as Self
            }
        }
    )*};
}

multiply!(u16, u32; i16, i32; u32, u64; i32, i64; u64, u128; i64, i128;);

macro_rules! widening {
    ($d:ident, $narrow:ty, $wide:ty) => {{
        let product = |a: $narrow, b: $narrow| <$wide>::from(a) * <$wide>::from(b);
        match $d.name {
            "mul" => $d.binary(product),
            _ => $d.ternary(move |a, b, c: $wide| product(a, b).wrapping_add(c)),
        }
    }};
}

pub fn arithmetic(d: &mut Decoder) -> Result<Compute> {
    if matches!(d.name, "dp4a" | "dp2a") {
        return dot_product(d);
    }
    let element = d.element()?;
    let part = if d.name.starts_with('m') { d.one_of(&["lo", "hi", "wide"]) } else { "" };
    let carry_out = d.flag("cc");
    if carry_out || matches!(d.name, "addc" | "subc" | "madc") {
        return with_carry(d, element, part, carry_out);
    }
    let signed = element.signed();
    match (d.name, part) {
        ("add", _) if signed && element.bits == 32 && d.flag("sat") => {
            d.binary(i32::saturating_add)
        }
        ("sub", _) if signed && element.bits == 32 && d.flag("sat") => {
            d.binary(i32::saturating_sub)
        }
        ("add", _) => by_width!(element, T => d.binary(T::wrapping_add)),
        ("sub", _) => by_width!(element, T => d.binary(T::wrapping_sub)),
        ("neg", _) => by_width!(element, T => d.unary(T::wrapping_neg)),
        ("mul", "lo") => by_width!(element, T => d.binary(T::wrapping_mul)),
        ("mul", "hi") => by_integer!(element, T => d.binary(T::high)),
        ("mad", "lo") => {
            by_width!(element, T => d.ternary(|a: T, b, c| a.wrapping_mul(b).wrapping_add(c)))
        }
        ("mad", "hi") => {
            by_integer!(element, T => d.ternary(|a: T, b, c| a.high(b).wrapping_add(c)))
        }
        ("mul" | "mad", "wide") => match (signed, element.bits) {
            (false, 16) => widening!(d, u16, u32),
            (true, 16) => widening!(d, i16, i32),
            (false, 32) => widening!(d, u32, u64),
            (true, 32) => widening!(d, i32, i64),
            _ => unsupported(),
        },
        ("mul24" | "mad24", "lo" | "hi") => {
            let shift = if part == "hi" { 16 } else { 0 };
            let low = move |x: u32| crate::kernel::extend(x.into(), 24, signed);
            let product = move |a, b| (low(a).wrapping_mul(low(b)) >> shift) as u32;
            match d.name {
                "mul24" => d.binary(product),
                _ => d.ternary(move |a, b, c| product(a, b).wrapping_add(c)),
            }
        }
        // Division by zero does not trap on a card; its result is unspecified.
        ("div", _) => {
            by_integer!(element, T => d.binary(|a: T, b: T| {
                if b == 0 { !0 } else { a.wrapping_div(b) }
            }))
        }
        ("rem", _) => {
            by_integer!(element, T => d.binary(|a: T, b: T| {
                if b == 0 { !0 } else { a.wrapping_rem(b) }
            }))
        }
        ("min", "") => by_integer!(element, T => d.binary(T::min)),
        ("max", "") => by_integer!(element, T => d.binary(T::max)),
        ("abs", _) => by_integer!(element, T => d.unary(T::wrapping_abs),
            (true, 16) i16, (true, 32) i32, (true, 64) i64),
        ("sad", _) => {
            by_integer!(element, T => d.ternary(|a: T, b: T, c: T| {
                a.max(b).wrapping_sub(a.min(b)).wrapping_add(c)
            }))
        }
        _ => unsupported(),
    }
}

fn with_carry(d: &mut Decoder, element: Type, part: &str, carry_out: bool) -> Result<Compute> {
    let (bits, signed) = (element.bits, element.signed());
    let (carry_in, subtract) = (d.name.ends_with('c'), d.name.starts_with("sub"));
    let (destination, a) = (d.destination(bits)?, d.source(bits)?);
    let (factor, shift) = match (d.name.trim_end_matches('c'), part) {
        ("add" | "sub", "") => (d.constants.slot(1), 0),
        ("mad", "lo") => (d.source(bits)?, 0),
        ("mad", "hi") => (d.source(bits)?, bits),
        _ => return unsupported(),
    };
    let b = d.source(bits)?;
    let mask = (1 << bits) - 1;
    let widen = move |x: u64| match signed {
        true => i128::from(crate::kernel::extend(x, bits, true) as i64),
        false => i128::from(x) & mask,
    };
    Ok(Box::new(move |registers, lanes| {
        let [a, factor, b, carry] = [a, factor, b, CARRY].map(|slot| registers.extended(slot));
        let exact = each(|lane| {
            let first = widen(a[lane]).wrapping_mul(widen(factor[lane])) >> shift & mask;
            let rest = (i128::from(b[lane]) & mask) + i128::from(carry_in && carry[lane] != 0);
            if subtract { first - rest } else { first + rest }
        });
        registers.set_truncated(destination, each(|lane| exact[lane] as u64), lanes);
        if carry_out {
            registers.set_row(CARRY, 0, each(|lane| (exact[lane] >> bits) as u32 & 1), lanes);
        }
    }))
}

fn dot_product(d: &mut Decoder) -> Result<Compute> {
    let [left, right] = d.types[..] else { return unsupported() };
    let (terms, skipped) = match (d.name, d.one_of(&["lo", "hi"])) {
        ("dp4a", "") => (4, 0),
        ("dp2a", "lo") => (2, 0),
        ("dp2a", "hi") => (2, 2),
        _ => return unsupported(),
    };
    let field = |word: u32, index: u32, bits: u32, element: Type| {
        crate::kernel::extend((word >> (index * bits)).into(), bits, element.signed()) as u32
    };
    let (destination, a, b, c) = (d.destination(32)?, d.source(32)?, d.source(32)?, d.source(32)?);
    Ok(compute(
        #[inline(always)]
        move |registers, lanes| {
            let (a, b, mut sum) =
                (u32::read(registers, a), u32::read(registers, b), u32::read(registers, c));
            for term in 0..terms {
                sum = each(|lane| {
                    let factor = field(b[lane], term + skipped, 8, right);
                    field(a[lane], term, 32 / terms, left)
                        .wrapping_mul(factor)
                        .wrapping_add(sum[lane])
                });
            }
            u32::write(registers, destination, sum, lanes);
        },
    ))
}
