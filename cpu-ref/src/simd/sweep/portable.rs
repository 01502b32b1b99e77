//! A visit in plain Rust, for any processor.

use std::hint::select_unpredictable;

use lopc_format::mesh::EARLIER;

use super::lane::{LANES, Lane};
use super::pass::Window;

pub fn sweep<const BACKWARD: bool, const USED: usize, S: Lane>(window: &mut Window<S>) -> usize {
    window.sweep::<BACKWARD>(|sets, subbins, at, strides| {
        let (first_bit, step) = if BACKWARD { (0, 1) } else { (EARLIER, 0) };
        let is_flagged = |set: u16, direction: usize| set & 1 << (first_bit + direction) != 0;
        let vector = |start: usize| *subbins[start..].first_chunk::<LANES>().expect("padded");
        let mut new = vector(at);
        for (direction, &stride) in (1..USED).zip(&strides[1..]) {
            let neighbours = vector(if BACKWARD { at + stride } else { at - stride });
            for lane in 0..LANES {
                let floor = S::saturating_from(neighbours[lane].into().wrapping_add(step));
                let floor =
                    select_unpredictable(is_flagged(sets[lane], direction), floor, S::default());
                new[lane] = new[lane].max(floor);
            }
        }
        // Along x, each point sees its neighbour's new subbin.
        let mut neighbour: u32 = subbins[if BACKWARD { at + LANES } else { at - 1 }].into();
        let own = subbins[at..].first_chunk_mut::<LANES>().expect("padded");
        let mut changed = false;
        for lane in (0..LANES).map(|count| if BACKWARD { LANES - 1 - count } else { count }) {
            let floor =
                select_unpredictable(is_flagged(sets[lane], 0), neighbour.wrapping_add(step), 0);
            neighbour = floor.max(new[lane].into());
            let subbin = S::saturating_from(neighbour);
            changed |= std::mem::replace(&mut own[lane], subbin) != subbin;
        }
        changed
    })
}
