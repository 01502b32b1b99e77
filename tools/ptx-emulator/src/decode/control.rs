//! Branches, barriers, fences and warp operations.

use super::operands::{Decoder, unsupported};
use crate::kernel::{Action, Collective, Exchange, Reduction, Shuffle, Vote};
use crate::ptx::Result;
use crate::ptx::inline::Operand;
use crate::vector::{LANES, Slot};

/// Nothing if the instruction is of another kind.
pub fn control(d: &mut Decoder) -> Result<Option<Action>> {
    let name = d.name;
    Ok(Some(match name {
        "bra" => {
            d.flag("uni");
            let &[target] = targets(d)? else { return unsupported() };
            Action::Branch(target)
        }
        "brx" if d.flag("idx") => {
            d.flag("uni");
            Action::Switch(d.source(32)?, targets(d)?.into())
        }
        "exit" => Action::Exit,
        "trap" => Action::Trap,
        "nanosleep" => d.source(32).map(|_| Action::Sleep)?,
        "fence" | "membar" => {
            d.one_of(&["sc", "acq_rel"]);
            match d.one_of(&["cta", "gl", "gpu", "sys"]) {
                "" => return unsupported(),
                scope => Action::Fence { device: scope != "cta" },
            }
        }
        "activemask" => {
            let destination = d.destination(32)?;
            Action::Compute(Box::new(move |registers, lanes| {
                registers.set_row(destination, 0, [lanes; LANES], lanes);
            }))
        }
        "bar" if d.flag("warp") => collective(d)?,
        "shfl" | "vote" | "match" => collective(d)?,
        "bar" | "barrier" => barrier(d)?,
        _ => return Ok(None),
    }))
}

fn targets<'a>(d: &mut Decoder<'a>) -> Result<&'a [usize]> {
    if let Operand::Blocks(blocks) = d.operand()? { Ok(blocks) } else { unsupported() }
}

/// Only barriers of the whole block, whose number does not matter: all must reach one instruction.
fn barrier(d: &mut Decoder) -> Result<Action> {
    d.flag("cta");
    d.flag("aligned");
    if d.flag("sync") {
        return d.source(32).map(|_| Action::Barrier(None));
    }
    let (result, bits): (fn(u32, u32) -> u32, _) = match d.one_of(&["popc", "and", "or"]) {
        _ if !d.flag("red") => return unsupported(),
        "popc" => (|holding, _| holding, 32),
        "and" => (|holding, threads| u32::from(holding == threads), 1),
        "or" => (|holding, _| u32::from(holding != 0), 1),
        _ => return unsupported(),
    };
    let (destination, _number, source) = (d.destination(bits)?, d.source(32)?, d.source(1)?);
    let reduction = Reduction { destination, to_predicate: bits == 1, source, result };
    Ok(Action::Barrier(Some(Box::new(reduction))))
}

fn collective(d: &mut Decoder) -> Result<Action> {
    if !d.flag("sync") {
        return unsupported();
    }
    let mode = d.one_of(&["up", "down", "bfly", "idx", "all", "any", "uni", "ballot"]);
    let bits = if d.name == "vote" && mode != "ballot" { 1 } else { 32 };
    let (destination, predicate) =
        if d.name == "bar" { Default::default() } else { d.destination_and_predicate(bits)? };
    let shuffle = |d: &mut Decoder, mode| -> Result<Exchange> {
        let [value, lane, limits]: [Slot; 3] = [d.source(32)?, d.source(32)?, d.source(32)?];
        Ok(Exchange::Shuffle { mode, value, lane, limits })
    };
    let exchange = match (d.name, mode) {
        ("bar", "") => Exchange::Barrier,
        ("shfl", "up") => shuffle(d, Shuffle::Up)?,
        ("shfl", "down") => shuffle(d, Shuffle::Down)?,
        ("shfl", "bfly") => shuffle(d, Shuffle::Butterfly)?,
        ("shfl", "idx") => shuffle(d, Shuffle::Index)?,
        ("vote", "all") => Exchange::Vote(Vote::All, d.source(1)?),
        ("vote", "any") => Exchange::Vote(Vote::Any, d.source(1)?),
        ("vote", "uni") => Exchange::Vote(Vote::Uniform, d.source(1)?),
        ("vote", "ballot") => Exchange::Vote(Vote::Ballot, d.source(1)?),
        ("match", "any" | "all") => {
            let bits = d.element()?.bits;
            Exchange::Match {
                all: mode == "all",
                value: Slot { wide: bits == 64, ..d.source(bits)? },
            }
        }
        _ => return unsupported(),
    };
    let members = d.source(32)?;
    Ok(Action::Collective(Box::new(Collective { exchange, destination, predicate, members })))
}
