//! Seeded fields and options that reach every path of `strict`.

use lopc::{Bound, Codec, Device, Keep, Options};
use test_fields::{noise, waves};

/// Numbers that depend on a seed alone.
pub struct Dice(usize);

impl Dice {
    pub fn new(seed: usize) -> Self {
        Self(seed << 24)
    }

    pub fn bits(&mut self) -> u64 {
        self.0 += 1;
        noise(self.0)
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.bits() >> 16) as usize % count
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }
}

/// `f32` or `f64`.
pub trait Real: lopc::Float {
    const LEAST_NORMAL: f64;
    const LARGEST: f64;
    fn of(value: f64) -> Self;
    fn of_bits(bits: u64) -> Self;
    fn bits(self) -> u64;
}

impl Real for f32 {
    const LEAST_NORMAL: f64 = f32::MIN_POSITIVE as f64;
    const LARGEST: f64 = f32::MAX as f64;
    fn of(value: f64) -> Self {
        value as f32
    }
    fn of_bits(bits: u64) -> Self {
        Self::from_bits(bits as u32)
    }
    fn bits(self) -> u64 {
        self.to_bits().into()
    }
}

impl Real for f64 {
    const LEAST_NORMAL: f64 = f64::MIN_POSITIVE;
    const LARGEST: f64 = f64::MAX;
    fn of(value: f64) -> Self {
        value
    }
    fn of_bits(bits: u64) -> Self {
        Self::from_bits(bits)
    }
    fn bits(self) -> u64 {
        self.to_bits()
    }
}

pub const MARKERS: [f64; 3] = [1e35, 0.25, -9999.0];

/// A field with no ghost cells, and how to compress it.
pub struct Drawn<T> {
    pub shape: Vec<usize>,
    pub values: Vec<T>,
    pub bound: Bound,
    pub keep: Vec<Keep>,
    pub periodic: Vec<usize>,
    pub independent: Vec<usize>,
    /// All but `periodic`, which a block may not want.
    pub unwrapped: Options,
}

impl<T: Real> Drawn<T> {
    /// A few points along each axis.
    pub fn tiny(dice: &mut Dice) -> Self {
        let rank = dice.pick(&[1, 2, 2, 3, 3, 3, 4]);
        let shape = (0..rank).map(|_| 1 + dice.below(if rank < 3 { 8 } else { 5 })).collect();
        Self::new(dice, shape)
    }

    /// Up to a few tiles, of all proportions.
    pub fn tiled(dice: &mut Dice) -> Self {
        let shapes: [&[usize]; 12] = [
            &[16, 16, 16],
            &[9, 18, 21],
            &[5, 7, 70],
            &[33, 19, 2],
            &[2, 30, 35],
            &[67, 66],
            &[3, 1500],
            &[700, 3],
            &[2300],
            &[3, 6, 9, 11],
            &[6, 9, 11, 3],
            &[2, 2, 900],
        ];
        let shape = dice.pick(&shapes).iter().map(|&length| length + dice.below(3) / 2).collect();
        Self::new(dice, shape)
    }

    fn new(dice: &mut Dice, shape: Vec<usize>) -> Self {
        let (mut values, scale) = values::<T>(dice, &shape);
        let (holes, period) = (dice.below(8), 2 + dice.below(40));
        for (point, value) in values.iter_mut().enumerate() {
            let odd = [f64::NAN, MARKERS[0], 0.0, MARKERS[1], -0.0, MARKERS[2], f64::NEG_INFINITY];
            match holes {
                0 if point / period % 3 == 0 => *value = T::of(odd[period % 3]),
                1 if dice.one_in(period) => *value = T::of(dice.pick(&odd)),
                _ => {}
            }
        }
        let share =
            dice.pick(&[0.0, 1e-12, 1e-6, 1e-4, 3e-3, 0.01, 0.03, 0.07, 0.2, 0.4, 1.0, 50.0]);
        let bound = dice.pick(&[
            Bound::Abs((share * scale).min(f64::MAX)),
            Bound::Noa(share),
            Bound::Rel(share),
        ]);
        let keep: Vec<_> =
            [Keep::Persistence, Keep::Flow].into_iter().filter(|_| dice.one_in(3)).collect();
        let independent: Vec<_> = (0..shape.len()).filter(|_| dice.one_in(8)).collect();
        let mesh = (0..shape.len())
            .rev()
            .filter(|axis| !independent.contains(axis) && shape[*axis] > 1)
            .take(3);
        let periodic = mesh.filter(|_| dice.one_in(4)).collect();
        let mut options = Options::new(bound)
            .codec(Codec::Strict)
            .device(Device::Cpu)
            .keep(&keep)
            .independent(&independent);
        options = options.fills(&MARKERS[..dice.below(4)]);
        if dice.one_in(8) {
            options = options.valid_range(-0.6 * scale, dice.pick(&[0.7 * scale, f64::INFINITY]));
        }
        if !matches!(bound, Bound::Noa(_)) {
            let seams: Vec<_> = (0..shape.len()).filter(|_| dice.one_in(10)).collect();
            options = options.seams(&seams).rewritable(dice.one_in(4));
        }
        Self { shape, values, bound, keep, periodic, independent, unwrapped: options }
    }

    pub fn options(&self) -> Options {
        self.unwrapped.clone().periodic(&self.periodic)
    }

    /// The axes along which points have neighbours.
    pub fn mesh(&self) -> Vec<usize> {
        let spreads = |axis: &usize| !self.independent.contains(axis) && self.shape[*axis] > 1;
        (0..self.shape.len()).rev().filter(spreads).take(3).collect()
    }

    /// A box of the field with its ghost cells, its shape, and the options that describe it.
    pub fn block(&self, region: &[std::ops::Range<usize>]) -> (Vec<T>, Vec<usize>, Options) {
        let (width, mesh) = (1 + usize::from(self.keep.contains(&Keep::Flow)), self.mesh());
        let (mut cells, mut sources) = (Vec::new(), Vec::new());
        for (axis, (range, &length)) in region.iter().zip(&self.shape).enumerate() {
            let wraps = self.periodic.contains(&axis);
            let has_ghosts = |is_at_wall: bool| {
                mesh.contains(&axis) && range.len() < length && (wraps || !is_at_wall)
            };
            let [before, after] = [range.start == 0, range.end == length]
                .map(|is_at_wall| width * usize::from(has_ghosts(is_at_wall)));
            let source = |at: usize| {
                (at + 2 * length - before)
                    .checked_sub(2 * length * usize::from(!wraps))
                    .filter(|&at| wraps || at < length)
            };
            sources.push(
                (range.start..range.end + before + after)
                    .map(|at| source(at).map(|at| at % length))
                    .collect::<Vec<_>>(),
            );
            cells.push((before, after));
        }
        let mut points = vec![Some(0)];
        for (along, &length) in sources.iter().zip(&self.shape) {
            points = points
                .iter()
                .flat_map(|&point| along.iter().map(move |&at| Some(point? * length + at?)))
                .collect();
        }
        let values = points
            .iter()
            .map(|point| point.map_or(T::of(f64::NAN), |point| self.values[point]))
            .collect();
        let independent: Vec<_> =
            (0..self.shape.len()).filter(|axis| !mesh.contains(axis)).collect();
        (
            values,
            sources.iter().map(Vec::len).collect(),
            self.options().independent(&independent).ghost_cells(&cells),
        )
    }

    /// The field cut in two at a random place of each axis.
    pub fn regions(&self, dice: &mut Dice) -> Vec<Vec<std::ops::Range<usize>>> {
        self.shape.iter().fold(vec![Vec::new()], |regions, &length| {
            let cut = dice.below(length);
            let parts = [0..cut, cut..length].into_iter().filter(|part| !part.is_empty());
            parts
                .flat_map(|part| {
                    regions
                        .iter()
                        .map(move |region| [&region[..], std::slice::from_ref(&part)].concat())
                })
                .collect()
        })
    }
}

/// Values of one of many kinds, and their usual size.
fn values<T: Real>(dice: &mut Dice, shape: &[usize]) -> (Vec<T>, f64) {
    let (kind, points) = (dice.below(13), shape.iter().product::<usize>());
    let scale = dice.pick(&[1.0, 1.0, 1.0, 3e-9, 7e20, 40.0 * T::LEAST_NORMAL, T::LARGEST / 2.0]);
    let (roughness, layer) = (dice.pick(&[0.0, 1e-3, 0.1, 1.0]), points / shape[0]);
    let mut value = |(point, wave): (usize, f64)| {
        let wave = (wave + roughness * (dice.below(2001) as f64 / 1000.0 - 1.0)) / 2.0;
        match kind {
            0 => T::of(scale * (dice.below(points + 1) as f64 / points as f64 - 0.3)),
            1 => T::of(scale * (wave * 8.0).round() / 10.0),
            2 => T::of(scale * wave.clamp(-0.2, 0.3)),
            3 => T::of(scale * (60.0 * (wave.min(1.0) - 1.0)).exp()),
            4 => T::of_bits(T::of(scale).bits() - 20 + (20.0 + 20.0 * wave) as u64),
            5 => T::of_bits(dice.bits()),
            6 => T::of((wave * 3000.0).round()),
            7 => T::of(f64::from((280.0 + wave) as f32)),
            8 => T::of(scale * (wave / 100.0 + (noise(point / layer) % 100) as f64 / 100.0)),
            9 => T::of(scale * wave.max(0.0).powi(7)),
            _ => T::of(scale * wave),
        }
    };
    (
        waves(shape).into_iter().enumerate().map(&mut value).collect(),
        if matches!(kind, 6 | 7) { 300.0 } else { scale },
    )
}
