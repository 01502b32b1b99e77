//! Bins and directions to values: the solver runs upwards for the rises and downwards for the falls.

use core::marker::PhantomData;

use lopc_format::Word;
use lopc_format::dense::edges::{self, EDGES};
use lopc_format::dense::{Landing, Quantizer};
use lopc_format::float::key;
use lopc_format::mesh::EARLIER;

use super::Arguments;
use super::links::corner_bit;
use crate::Float;
use crate::block::Exchange;
use crate::control::{Control, Damage, PutOff};
use crate::memory::Shared;
use crate::solve::topological::{Order, Topological};
use crate::solve::worklist::Queues;
use crate::solve::{Arcs, step};

stage! {
    /// Sets the solver's flags and start values. Up to a thread for each point.
    Prepare; dense_prepare_f32: Exchange => prepare::<f32>, dense_prepare_f64: Exchange => prepare::<f64>
}

stage! {
    /// Finds the rises. As many blocks as a worklist allows.
    Rise; dense_rise_f32: Queues => rise::<f32>, dense_rise_f64: Queues => rise::<f64>
}

stage! {
    /// Finds the falls, after the rises. As many blocks as a worklist allows.
    Fall; dense_fall_f32: Queues => fall::<f32>, dense_fall_f64: Queues => fall::<f64>
}

stage! {
    /// Writes the values that are neither missing nor exact. Up to a thread for each point.
    Land; dense_land_f32: Exchange => land::<f32>, dense_land_f64: Exchange => land::<f64>
}

/// Lets the one solver find both rises and falls. It raises values on its way up and lowers them on
/// its way down, so a rise is stored counted up from `MIN`, and a fall counted down from `MAX`.
struct Chain<F, const UP: bool>(PhantomData<F>);

impl<F: Float, const UP: bool> Chain<F, UP> {
    /// From a length to the solver's value, and back.
    #[inline(always)]
    fn toggle(word: F::Word) -> F::Word {
        word ^ Self::START
    }
}

impl<F: Float, const UP: bool> Order for Chain<F, UP> {
    type Value = F::Word;
    const UP: bool = UP;
    const START: F::Word = if UP { F::Word::MIN } else { F::Word::MAX };

    #[inline(always)]
    fn beyond(&self, value: F::Word) -> F::Word {
        let longer = Self::toggle(value).plus(F::Word::ONE);
        if longer == F::Word::ZERO { value } else { Self::toggle(longer) }
    }
}

#[inline(always)]
unsafe fn prepare<F: Float>(Prepare(args): &Prepare, exchange: Shared<Exchange>) {
    if args.is_damaged(exchange) {
        return;
    }
    let (grid, quantizer) = (&args.tiling.grid, args.quantizer::<F>().0);
    args.each_point(
        #[inline(always)]
        |index| {
            // Past the end of a row or a plane lies a point whose edge is not level.
            let links_at = |index: u32| {
                edges::Links::unpack(if index < grid.points {
                    args.links.at(index).load()
                } else {
                    0
                })
            };
            let (own, mut owners) = (links_at(index), [edges::Links::default(); EDGES]);
            unroll!(EDGES, |edge| if edge < grid.directions() {
                owners[edge] = links_at(index.wrapping_add(step(grid, corner_bit(edge) ^ EARLIER)));
            });
            let flags = |turn: u8| {
                edges::flags((own.level, own.above ^ turn), |edge| {
                    (owners[edge].level, owners[edge].above ^ turn)
                })
            };
            args.graph.at(index).store(Arcs::new(flags(0).into(), flags(u8::MAX).into()).0);
            let (mut rise, mut fall) = (F::Word::ZERO, F::Word::ZERO);
            if args.is_on_seam(index) {
                let bin = args.bins.cast().at(index).load();
                if bin != Quantizer::<F>::MISSING {
                    (rise, fall) = Landing::new(&quantizer, bin).pinned(key(args
                        .field
                        .words::<F>()
                        .at(index)
                        .load()));
                }
            }
            args.chains[0].cast().at(index).store(Chain::<F, true>::toggle(rise));
            args.chains[1].cast().at(index).store(Chain::<F, false>::toggle(fall));
        },
    );
}

#[inline(always)]
unsafe fn rise<F: Float>(Rise(args): &Rise, queues: Shared<Queues>) {
    solve::<F, true>(args, queues);
}

#[inline(always)]
unsafe fn fall<F: Float>(Fall(args): &Fall, queues: Shared<Queues>) {
    if args.control().put_off().load_relaxed() != PutOff::Upwards as u32 {
        solve::<F, false>(args, queues);
    }
}

#[inline(always)]
unsafe fn solve<F: Float, const UP: bool>(args: &Arguments, queues: Shared<Queues>) {
    let (values, worklist) = (args.chains[usize::from(!UP)], args.worklists[usize::from(!UP)]);
    if !args.is_damaged(queues.cast()) {
        let solver = Topological {
            grid: args.tiling.grid,
            arcs: args.graph,
            values,
            worklist,
            control: args.control(),
            resumed: args.resumed,
        };
        solver.solve(Chain::<F, UP>(PhantomData), queues);
    }
}

#[inline(always)]
unsafe fn land<F: Float>(Land(args): &Land, exchange: Shared<Exchange>) {
    let unfinished = field!(args.control(), Control, unfinished);
    if args.is_damaged(exchange) || unfinished.load() | args.control().put_off().load() != 0 {
        return;
    }
    let (quantizer, mut is_sound) = (args.quantizer::<F>().0, true);
    args.each_point(
        #[inline(always)]
        |index| {
            let bin = args.bins.cast().at(index).load();
            let rise = Chain::<F, true>::toggle(args.chains[0].cast().at(index).load());
            let fall = Chain::<F, false>::toggle(args.chains[1].cast().at(index).load());
            let (word, is_in_bin) = Landing::new(&quantizer, bin).value(rise, fall);
            if bin != Quantizer::<F>::MISSING {
                is_sound &= is_in_bin;
                if !args.is_on_seam(index) {
                    args.field.words::<F>().at(index).store(word);
                }
            }
        },
    );
    if !is_sound {
        args.control().report(Damage::Malformed);
    }
}
