//! Kinds of input that have broken other compressors.

use crate::Bound::{self, Abs, Noa};
use crate::{Case, Sample, noise, waves};

const VOLUME: [usize; 3] = [9, 14, 37];

struct Cases<T>(Vec<Case<T>>);

impl<T: Sample> Cases<T> {
    /// `value` is given a point's index and the height of smooth waves there.
    fn add(
        &mut self,
        name: &str,
        shape: &[usize],
        fill: Option<f64>,
        bounds: &[Bound],
        value: impl Fn(usize, f64) -> T,
    ) {
        let values: Vec<T> =
            waves(shape).into_iter().enumerate().map(|(point, wave)| value(point, wave)).collect();
        let case = |&bound| Case {
            name: name.into(),
            shape: shape.into(),
            values: values.clone(),
            bound,
            fill,
        };
        self.0.extend(bounds.iter().map(case));
    }

    fn volume(&mut self, name: &str, bounds: &[Bound], value: impl Fn(usize, f64) -> T) {
        self.add(name, &VOLUME, None, bounds, value);
    }

    fn rounding(&mut self) {
        let jitter = |point: usize| (noise(point) % 3) as i64 - 1;
        self.volume("bin edges", &[Abs(0.125), Abs(0.2), Abs(0.25)], |point, wave| {
            T::near(((wave * 16.0).floor() + 0.5) / 8.0).stepped(jitter(point))
        });
        self.volume("powers of two", &[Abs(1e-9), Abs(0.5), Abs(1024.0)], |point, wave| {
            T::near(2f64.powi((wave * 40.0) as i32).copysign(wave)).stepped(jitter(point))
        });
        self.volume("near 116.32255", &[Abs(1e-5)], |_, wave| T::near(116.32255 + wave * 1e-4));
        self.volume(
            "bound below the spacing",
            &[Abs(1e-6), Abs(1e-15), Noa(1e-16), Abs(0.0), Noa(0.0)],
            |_, wave| T::near(35.0 * wave),
        );
        let spacing = T::near(1.0).stepped(1).into() - 1.0;
        let few_floats = [1.0, 2.0, 4.0, 7.0, 32.0, 64.0].map(|floats| Abs(floats * spacing));
        self.volume("bins of a few floats", &few_floats, |point, wave| {
            T::near(1.0).stepped((wave * 60.0) as i64 + jitter(point))
        });
    }

    fn extremes(&mut self) {
        self.volume(
            "bound above the range",
            &[Abs(1e3), Noa(5.0), Abs(f64::MAX), Noa(f64::MAX)],
            |_, wave| T::near(wave),
        );
        self.volume(
            "largest values",
            &[Noa(1e-2), Noa(1.0), Abs(1.0), Abs(T::MAX)],
            |point, wave| {
                T::near((2.0 * wave).clamp(-1.0, 1.0) * T::MAX * (1.0 - (point % 2) as f64 * 1e-7))
            },
        );
        let tiny =
            [Noa(1e-2), Abs(1.0), Abs(T::MIN_POSITIVE), Abs(4.0 * T::MIN_POSITIVE), Abs(5e-324)];
        self.volume("subnormal", &tiny, |_, wave| T::near(wave * T::MIN_POSITIVE));
        self.volume("any bits", &[Abs(1.0), Noa(1e-3), Abs(0.0)], |point, _| {
            T::with_bits(noise(point))
        });
        self.volume("rain", &[Noa(1e-2), Noa(1e-5), Abs(10.0)], |_, wave| {
            T::near(wave.max(0.0).powi(6))
        });
    }

    fn uniform(&mut self) {
        let bounds = [Abs(1e-3), Noa(1e-3), Abs(0.0)];
        for (name, value) in [("constant", 273.15), ("all zeros", 0.0), ("all NaN", f64::NAN)] {
            self.volume(name, &bounds, |_, _| T::near(value));
        }
        self.volume("mixed zeros", &bounds, |point, _| {
            T::near([0.0, -0.0][noise(point) as usize % 2])
        });
        self.volume("packed integers", &[Noa(1e-1), Noa(1e-4)], |_, wave| {
            T::near((wave * 100.0).round() * 0.0137 + 250.0)
        });
    }

    fn missing(&mut self) {
        let bounds = [Noa(1e-2), Abs(0.0)];
        self.volume("one NaN", &bounds, |point, wave| {
            T::near(if point == 777 { f64::NAN } else { wave })
        });
        self.volume("NaN padding", &bounds, |point, wave| {
            T::near(if point % 37 > 29 || point < 40 { f64::NAN } else { wave })
        });
        self.volume("infinities and payloads", &bounds, |point, wave| match noise(point) % 16 {
            0 => T::near(f64::INFINITY.copysign(wave)),
            1 => T::near(f64::INFINITY.copysign(wave)).stepped(1 + point as i64),
            _ => T::near(wave),
        });
        for fill in [1e35, -9999.0, 0.0, 0.25, f64::NEG_INFINITY] {
            self.add(
                "land",
                &VOLUME,
                Some(fill),
                &[Noa(1e-2), Abs(0.25), Abs(0.0)],
                |point, wave| match point % 500 {
                    0..120 => T::near(fill),
                    120 => T::near(f64::NAN),
                    121 => T::near(-fill),
                    _ => T::near(wave),
                },
            );
        }
        self.add(
            "values around the fill",
            &VOLUME,
            Some(1.0),
            &[Abs(0.5), Abs(1e-6)],
            |_, wave| T::near(1.0).stepped((wave * 30.0) as i64),
        );
    }

    fn chains(&mut self) {
        let spacing = T::near(1.0).stepped(1).into() - 1.0;
        for start in [1.0, -1.5] {
            let ramp = |point: usize, _| {
                T::near(start).stepped((6000 - point as i64) * start.signum() as i64)
            };
            self.add("falling ramp", &[6000], None, &[Abs(1024.0 * spacing), Abs(1.0)], ramp);
        }
        // Under the second bound, narrowing leaves the whole ramp in one bin.
        self.add("ramp past 16 bits", &[70_000], None, &[Abs(1.0), Abs(1e7)], |point, _| {
            T::near(1.25).stepped(-(point as i64))
        });
        self.add("serpentine", &[61, 70], None, &[Noa(1e-2)], |point, _| {
            let (y, x) = (point / 70, point % 70);
            let along = if y % 4 < 2 { x } else { 69 - x };
            T::near(if y % 2 == 0 || along == 69 {
                1e-3 - 1e-7 * (y * 70 + along) as f64
            } else {
                1.0
            })
        });
    }

    fn shapes(&mut self) {
        let flat: [&[usize]; 7] =
            [&[1, 20, 30], &[20, 1, 30], &[20, 30, 1], &[17, 17], &[1, 1], &[500], &[]];
        let odd: [&[usize]; 9] = [
            &[0],
            &[3, 0, 5],
            &[2, 2, 2],
            &[700, 3, 2],
            &[4096],
            &[4097],
            &[3, 5, 6, 7],
            &[2, 1, 3, 4, 5, 6],
            &[2, 65_537],
        ];
        for shape in flat.into_iter().chain(odd) {
            self.add("shape", shape, None, &[Noa(5e-2)], |_, wave| T::near(wave + 0.3));
        }
    }
}

/// About a hundred small fields. The names of those that hold one value begin with "constant" or "all".
pub fn hard_cases<T: Sample>() -> Vec<Case<T>> {
    let mut cases = Cases(Vec::new());
    cases.rounding();
    cases.extremes();
    cases.uniform();
    cases.missing();
    cases.chains();
    cases.shapes();
    cases.0
}
