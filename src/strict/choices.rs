//! The options that only `strict` and `round` take, and the checks on them.

use std::fmt;

use lopc_format::header::Shape;
use lopc_format::limits::MAX_MARKERS;
use lopc_format::strict::Parameters;
use lopc_format::strict::layout::Block;

use crate::error::{Error, Result};
use crate::value::DType;

/// What `strict` and `round` can keep beyond the comparisons between neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Keep {
    /// Every number of the persistence diagrams: critical points come back exactly.
    Persistence,
    /// The comparisons between any two points that share a neighbour, and so each point's highest and
    /// lowest neighbour and the basins that follow from them.
    Flow,
}

impl fmt::Display for Keep {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Persistence => "persistence",
            Self::Flow => "flow",
        })
    }
}

impl std::str::FromStr for Keep {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        [Self::Persistence, Self::Flow]
            .into_iter()
            .find(|keep| name.trim().eq_ignore_ascii_case(&keep.to_string()))
            .ok_or_else(|| {
                Error::invalid(format!("`keep` names {name:?}; give `persistence`, `flow` or both"))
            })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Ghost {
    /// So many on both sides of each axis of the mesh.
    Width(usize),
    /// Before and after, for each axis.
    Cells(Vec<(usize, usize)>),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Choices {
    pub keep: Vec<Keep>,
    pub periodic: Vec<usize>,
    pub independent: Vec<usize>,
    pub ghost: Option<Ghost>,
    /// The markers after the fill.
    pub more_fills: Vec<f64>,
    pub valid_range: Option<(f64, f64)>,
    pub value_range: Option<(f64, f64)>,
    pub padded_shape: Option<Vec<usize>>,
}

impl Choices {
    /// The first option that is in use, as users spell it.
    pub fn first_in_use(&self) -> Option<&'static str> {
        let options = [
            (!self.keep.is_empty(), "`keep`"),
            (!self.periodic.is_empty(), "`periodic`"),
            (!self.independent.is_empty(), "`independent`"),
            (self.ghost.is_some(), "`ghost`"),
            (!self.more_fills.is_empty(), "more than one `fill`"),
            (self.valid_range.is_some(), "`valid_range`"),
            (self.value_range.is_some(), "`value_range`"),
            (self.padded_shape.is_some(), "`pad_to`"),
        ];
        options.into_iter().find_map(|(is_used, name)| is_used.then_some(name))
    }

    /// The given values, as an interior and its ghost cells.
    pub fn block(&self, shape: Shape) -> Result<Block> {
        let (mut block, lengths) = (Block::whole(shape), shape.lengths());
        match &self.ghost {
            None => {}
            Some(Ghost::Width(width)) => {
                let independent = axis_set("independent", &self.independent, lengths.len())?;
                let mesh = Parameters { independent, ..Parameters::default() }.mesh(lengths);
                for axis in (0..lengths.len()).filter(|axis| mesh >> axis & 1 != 0) {
                    block.ghosts[axis] = [*width as u64; 2];
                }
            }
            Some(Ghost::Cells(cells)) if cells.len() == lengths.len() => {
                for (ghosts, &(before, after)) in block.ghosts.iter_mut().zip(cells) {
                    *ghosts = [before as u64, after as u64];
                }
            }
            Some(Ghost::Cells(cells)) => {
                return Err(Error::invalid(format!(
                    "`ghost` has {} pairs, but the field has {} axes; give one width, or a (before, after) pair for each axis",
                    cells.len(),
                    lengths.len()
                )));
            }
        }
        let overflows = |&(axis, &length): &(usize, &u64)| {
            block.ghosts[axis][0].saturating_add(block.ghosts[axis][1]) > length
        };
        match lengths.iter().enumerate().find(overflows) {
            None => Ok(block),
            Some((axis, length)) => Err(Error::invalid(format!(
                "axis {axis} has {length} points, too few for {} and {} ghost cells; give the shape with its ghost cells, \
                 and name the axes that have none as `independent` or with a pair of zeros",
                block.ghosts[axis][0], block.ghosts[axis][1]
            ))),
        }
    }

    /// The shape that the stream has: the interior, or what that is padded to.
    pub fn stored_shape(&self, block: &Block) -> Result<Shape> {
        let interior: Vec<u64> = block.interior().collect();
        let padded = self
            .padded_shape
            .as_ref()
            .map(|shape| shape.iter().map(|&length| length as u64).collect());
        let stored: Vec<u64> = padded.unwrap_or_else(|| interior.clone());
        let holds = stored.len() == interior.len()
            && stored.iter().zip(&interior).all(|(stored, own)| stored >= own);
        Shape::new(stored.iter().copied()).filter(|_| holds).ok_or_else(|| {
            Error::invalid(format!("`pad_to` is {stored:?}, which cannot hold an interior of shape {interior:?}; give a shape that is no shorter along any axis"))
        })
    }

    /// The codec's part of the header, for a block and the shape that it is stored in. `bits` rounds a
    /// marker to the values' type.
    pub fn parameters(
        &self,
        dtype: DType,
        block: &Block,
        stored: &Shape,
        bits: impl Fn(f64) -> Result<u64>,
    ) -> Result<Parameters> {
        let (lengths, rank) = (stored.lengths(), stored.rank());
        let with_ghosts = |end: usize| {
            (0..rank).fold(0, |set, axis| set | u32::from(block.ghosts[axis][end] != 0) << axis)
        };
        let mut parameters = Parameters {
            keeps_persistence: self.keep.contains(&Keep::Persistence),
            keeps_flow: self.keep.contains(&Keep::Flow),
            has_value_range: self.value_range.is_some(),
            periodic: axis_set("periodic", &self.periodic, rank)?,
            independent: axis_set("independent", &self.independent, rank)?,
            ghosts: [with_ghosts(0), with_ghosts(1)],
            valid_range: self
                .valid_range
                .map(|range| range_bits("valid_range", dtype, range))
                .transpose()?,
            ..Parameters::default()
        };
        let mesh = parameters.mesh(lengths);
        parameters.ghosts = parameters.ghosts.map(|set| set & mesh);
        for (axis, &[before, after]) in block.ghosts[..rank].iter().enumerate() {
            let is_in = |set: u32| set >> axis & 1 != 0;
            let fault = if is_in(parameters.periodic & parameters.independent) {
                "is both `periodic` and `independent`; separate fields have no neighbours to wrap round to"
            } else if is_in(parameters.periodic & !mesh) && lengths[axis] > 1 {
                "is `periodic`, but only the last three axes have neighbours; name the others among those as `independent`"
            } else if is_in(parameters.periodic & mesh) && (before == 0) != (after == 0) {
                "is `periodic` and has ghost cells on one side only; give them on both, or on neither if the block spans the axis"
            } else if is_in(mesh) && parameters.keeps_flow && (before == 1 || after == 1) {
                "has 1 ghost cell, and keeping `flow` takes 2; give 2, with NaN in any that lie beyond a wall"
            } else {
                continue;
            };
            return Err(Error::invalid(format!("axis {axis} {fault}")));
        }
        if self.more_fills.len() >= MAX_MARKERS {
            return Err(Error::invalid(format!(
                "`fill` has {} markers, and at most {MAX_MARKERS} are allowed; give a `valid_range` that leaves them out",
                self.more_fills.len() + 1
            )));
        }
        for (marker, &fill) in parameters.more_markers.iter_mut().zip(&self.more_fills) {
            *marker = Some(bits(fill)?);
        }
        self.key_range(dtype)?;
        Ok(parameters)
    }

    /// The keys of the ends of `value_range`.
    pub fn key_range(&self, dtype: DType) -> Result<Option<[i64; 2]>> {
        let Some(range) = self.value_range else { return Ok(None) };
        let words = range_bits("value_range", dtype, range)?;
        if words.iter().any(|&bits| !crate::value::widen(dtype, bits).is_finite()) {
            return Err(Error::invalid(format!(
                "`value_range` is {range:?}; give the least and the greatest valid value, which are finite"
            )));
        }
        Ok(Some(words.map(|bits| match dtype {
            DType::F32 => lopc_format::float::key(bits as i32).into(),
            DType::F64 => lopc_format::float::key(bits as i64),
        })))
    }
}

/// The bit patterns of a range's ends, each rounded to the nearest value of the type.
fn range_bits(name: &str, dtype: DType, (least, greatest): (f64, f64)) -> Result<[u64; 2]> {
    if least <= greatest {
        Ok([least, greatest].map(|end| {
            if dtype == DType::F32 { (end as f32).to_bits().into() } else { end.to_bits() }
        }))
    } else {
        Err(Error::invalid(format!(
            "`{name}` is ({least:?}, {greatest:?}); give two numbers, the lesser first"
        )))
    }
}

/// Axes as a set of bits.
pub(crate) fn axis_set(name: &str, axes: &[usize], rank: usize) -> Result<u32> {
    match axes.iter().find(|&&axis| axis >= rank) {
        None => Ok(axes.iter().fold(0, |set, axis| set | 1 << axis)),
        Some(axis) => Err(Error::invalid(format!(
            "`{name}` names axis {axis}, but the field has {rank} axes; count them from 0, the slowest"
        ))),
    }
}
