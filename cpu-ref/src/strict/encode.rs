//! From the targets of a tile's points to its code.

use lopc_format::Error;
use lopc_format::strict::correction::Correction;
use lopc_format::strict::demand::Demand;
use lopc_format::strict::history::{History, Outlook, TABLES};
use lopc_format::strict::point::KIND_MASK;
use lopc_format::strict::tans::{Encoded, LANES, STATE_BITS};

use super::bits::{self, Buffer, Writer};
use super::plan::{CELL_ROOM, PLAN_ROOM, RASTER_ROOM};
use super::tables;
use super::walk::{Coding, Pass, Walk, row, shared, vectors};
use crate::Isa;
use crate::memory::Aligned;
use crate::simd::vector::{Kind, Row, Vector};

pub struct Encoder {
    walk: Walk,
    /// For each point of the tile, with x fastest, the two numbers that `Head::targets` gives.
    pub targets: [Aligned<i32>; 2],
    /// Three items for each point, where the plan has it. First two are its targets. Then they are its token,
    /// its raw bits and their count; at last the length of all its bits, and their lower and upper half.
    records: [Aligned<i32>; 3],
    /// The rows of [`Notes`].
    notes: Aligned<i32>,
    code: Box<Buffer>,
}

/// What a pass's loops hand on, for each cell.
#[derive(Clone, Copy)]
struct Notes<'a> {
    records: [&'a Row; 3],
    sorts: &'a Row,
    rows: &'a Row,
    strides: &'a Row,
    anchors: &'a Row,
}

impl Encoder {
    pub fn new() -> Result<Self, Error> {
        Ok(Self {
            walk: Walk::new()?,
            targets: [Aligned::zeroed(RASTER_ROOM)?, Aligned::zeroed(RASTER_ROOM)?],
            records: [
                Aligned::zeroed(PLAN_ROOM)?,
                Aligned::zeroed(PLAN_ROOM)?,
                Aligned::zeroed(PLAN_ROOM)?,
            ],
            notes: Aligned::zeroed(4 * CELL_ROOM)?,
            code: bits::buffer()?,
        })
    }

    /// The code for [`Self::targets`], in whole 32-bit words.
    pub fn encode(&mut self, isa: Isa, coding: &Coding) -> &[u8] {
        with_vector!(isa, |kind| self.choose_tokens(kind, coding));
        let states = with_vector!(isa, |kind| self.run_states_backwards(kind));
        let length = vectorised!(isa, self.write(&states[..coding.lanes()]));
        &self.code[..length]
    }

    #[inline(always)]
    fn choose_tokens<V: Vector>(&mut self, _: Kind<V>, coding: &Coding) {
        let Self { walk, targets, records, notes, .. } = self;
        walk.prepare::<V>(coding.pyramid);
        for (targets, records) in targets.iter().zip(records.iter_mut()) {
            walk.plan.split(targets, records);
        }
        let (records, notes, coding) =
            (records.each_mut().map(|items| shared(items)), shared(notes), *coding);
        let [sorts, rows, strides, anchors] =
            [0, 1, 2, 3].map(|number| row(notes, number * CELL_ROOM));
        let reciprocal = coding.strides.reciprocal();
        walk.run::<V>(
            &coding,
            #[inline(always)]
            |pass: Pass| {
                let records = records.map(|items| row(items, pass.start));
                let notes = Notes { records, sorts, rows, strides, anchors };
                notes.choose_corrections::<V>(&pass, &coding, reciprocal);
                notes.settle::<V>(&pass);
                notes.look_up_tokens::<V>(&pass);
            },
        );
    }

    /// Replaces each record by its bits, and returns the states that a decoder starts from.
    #[inline(always)]
    fn run_states_backwards<V: Vector>(&mut self, _: Kind<V>) -> [i32; LANES as usize] {
        let records = self.records.each_mut().map(|items| shared(items));
        let (mut states, mut is_last) = ([0; LANES as usize], true);
        for stage in self.walk.plan.stages.iter().rev() {
            let cells = stage.level.count() as usize;
            for start in stage.passes().rev().map(|corner| stage.starts[corner as usize]) {
                let [tokens, raws, counts] =
                    [row(records[0], start), row(records[1], start), row(records[2], start)];
                // No token follows the last round, so nobody needs the states after it.
                let last_round = if is_last { (cells - 1) & !(LANES as usize - 1) } else { cells };
                for at in vectors::<V>(cells).rev() {
                    let (raw, state) = (V::read(raws, at), V::load(&states, at % LANES as usize));
                    let (bits, before) = Encoded(V::read(tokens, at)).step_back(state);
                    before.store(&mut states, at % LANES as usize);
                    let (bits, raw_bits) =
                        (if at >= last_round { 0.into() } else { bits }, V::read(counts, at));
                    (bits + raw_bits).write(tokens, at);
                    (state & bits.ones() | raw << bits).write(raws, at);
                    raw.shift_down(V::from(32) - bits).write(counts, at);
                }
                is_last = false;
            }
        }
        states
    }

    #[inline(always)]
    fn write(&mut self, states: &[i32]) -> usize {
        let mut writer = Writer::new(&mut self.code);
        for &state in states {
            writer.put(state as u64, STATE_BITS as u32);
        }
        for stage in &self.walk.plan.stages {
            for start in stage.passes().map(|corner| stage.starts[corner as usize]) {
                let points = start..start + stage.level.count() as usize;
                let [lengths, lower, upper] =
                    self.records.each_ref().map(|items| &items[points.clone()]);
                writer.put_all(lengths, [lower, upper]);
            }
        }
        writer.finish()
    }
}

impl Notes<'_> {
    /// Leaves each correction's size and sign in the records.
    #[inline(always)]
    fn choose_corrections<V: Vector>(self, pass: &Pass, coding: &Coding, reciprocal: u32) {
        for at in vectors::<V>(pass.cells) {
            let (guess, outlook) =
                (pass.guess(at), History(V::read(pass.histories, at)).outlook(coding.strides));
            let targets = [V::read(self.records[0], at), V::read(self.records[1], at)];
            let mut choice = Correction::onto_lattice(guess, outlook.stride, reciprocal, targets);
            if V::any(targets[1].has(KIND_MASK)) {
                choice = Correction::or_rare(choice, guess, &pass.surroundings(at), targets[1]);
            }
            choice.0.sort.write(self.sorts, at);
            choice.0.sign.write(self.records[0], at);
            choice.0.size.write(self.records[1], at);
            choice.1.write(self.rows, at);
            outlook.stride.write(self.strides, at);
            outlook.anchor.write(self.anchors, at);
        }
    }

    /// Leaves in the records each point's place in the encoder's tables, and its signed size.
    #[inline(always)]
    fn settle<V: Vector>(self, pass: &Pass) {
        for at in vectors::<V>(pass.cells) {
            let (outlook, size) = (self.outlook(at), V::read(self.records[1], at));
            let correction = Correction {
                sort: V::read(self.sorts, at),
                size,
                sign: V::read(self.records[0], at),
            };
            let table = History(V::read(pass.histories, at)).table(outlook);
            let place = table * Demand::COUNT as i32
                + Demand::number_of(V::read(self.rows, at), size, outlook.anchor);
            V::pick(pass.is_absent::<V>(at), (TABLES * Demand::COUNT) as i32, place)
                .write(self.records[0], at);
            correction.signed_size().write(self.records[1], at);
            pass.settle(at, &correction, outlook.stride, V::any(correction.sort.above(0)));
        }
    }

    #[inline(always)]
    fn look_up_tokens<V: Vector>(self, pass: &Pass) {
        let table = &tables::get().encoding[..];
        for at in vectors::<V>(pass.cells) {
            let encoded = Encoded(V::gather(table, V::read(self.records[0], at)));
            let shape = encoded.token().shape(self.outlook(at));
            encoded.0.write(self.records[0], at);
            shape.raw(V::read(self.records[1], at)).write(self.records[1], at);
            shape.raw_bits.write(self.records[2], at);
        }
    }

    #[inline(always)]
    fn outlook<V: Vector>(self, at: usize) -> Outlook<V> {
        Outlook { stride: V::read(self.strides, at), anchor: V::read(self.anchors, at) }
    }
}
