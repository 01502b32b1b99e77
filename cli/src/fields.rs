//! The built-in fields: two that are like simulation output, and two that are hard on the solver.

use clap::ValueEnum;
use lopc::bench::turbulence;
use lopc_cli::array::Dtype;

use crate::element::Element;

#[derive(Clone, Copy, ValueEnum)]
#[value(rename_all = "snake_case")]
pub enum BuiltIn {
    /// Turbulence with large eddies only (f32)
    Smooth,
    /// Turbulence down to six points a wave (f32)
    Rough,
    /// Most values crowd into a few bins (f64)
    HeavyTail,
    /// A 2D maze in which half the points form one falling chain (f64)
    Serpentine,
}

#[derive(clap::Args)]
pub struct SizeArgs {
    /// Built-in fields have about N³ points
    #[arg(long, value_name = "N", default_value_t = 128, value_parser = clap::value_parser!(u16).range(2..=640))]
    pub edge: u16,
}

impl BuiltIn {
    pub fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
    }

    pub fn dtype(self) -> Dtype {
        match self {
            Self::Smooth | Self::Rough => Dtype::F32,
            Self::HeavyTail | Self::Serpentine => Dtype::F64,
        }
    }

    pub fn shape(self, size: &SizeArgs) -> Vec<usize> {
        let edge = usize::from(size.edge);
        match self {
            Self::Serpentine => vec![edge.pow(3).isqrt(); 2],
            _ => vec![edge; 3],
        }
    }

    pub fn values<T: Element>(self, shape: &[usize]) -> Vec<T> {
        let smooth = || turbulence(shape, shape[0] as f64 / 8.0, 1);
        let values = match self {
            Self::Smooth => smooth(),
            Self::Rough => turbulence(shape, 6.0, 1),
            Self::HeavyTail => smooth().into_iter().map(|value| (2.0 * value).exp()).collect(),
            Self::Serpentine => serpentine(shape[0]),
        };
        values.into_iter().map(T::nearest).collect()
    }
}

/// Even rows are the path, in alternating directions; odd rows are walls with a gap at one end.
fn serpentine(side: usize) -> Vec<f64> {
    let height = |index: usize| {
        let (row, column) = (index / side, index % side);
        let along = if row % 4 < 2 { column } else { side - 1 - column };
        let steps = row / 2 * (side + 1) + along + row % 2;
        if row % 2 == 1 && along < side - 1 {
            1.0
        } else {
            1e-3 * (1.0 - steps as f64 / (side * side) as f64)
        }
    };
    (0..side * side).map(height).collect()
}
