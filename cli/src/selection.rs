//! The value of `--region`, which is written as NumPy writes a slice.

use std::ops::Range;

use anyhow::{Result, bail, ensure};

const SYNTAX: &str = "write START:END or one index for each axis, such as 70:86,:,60:76";

/// Negative numbers count from the end.
#[derive(Clone, Copy)]
enum Item {
    Index(i64),
    Range(Option<i64>, Option<i64>),
}

/// Axes that it does not mention are taken whole.
#[derive(Clone, Default)]
pub struct Selection(Vec<Item>);

pub fn parse_selection(text: &str) -> Result<Selection, String> {
    let number = |text: &str| text.trim().parse::<i64>().map_err(|_| SYNTAX.to_string());
    let end = |text: &str| (!text.trim().is_empty()).then(|| number(text)).transpose();
    let items = text.trim().trim_matches(['[', ']']).split(',').map(|item| {
        Ok(match item.split_once(':') {
            Some((start, stop)) => Item::Range(end(start)?, end(stop)?),
            None => Item::Index(number(item)?),
        })
    });
    items.collect::<Result<_, _>>().map(Selection)
}

impl Selection {
    /// The box within a field of this shape.
    pub fn region(&self, shape: &[usize]) -> Result<Vec<Range<usize>>> {
        let (given, rank) = (self.0.len(), shape.len());
        ensure!(given <= rank, "--region names {given} axes, but the field has {rank}");
        let range = |(axis, &length): (usize, &usize)| {
            let place = |index: i64| {
                let from_front =
                    if index < 0 { index.checked_add_unsigned(length as u64)? } else { index };
                usize::try_from(from_front).ok()
            };
            let (start, end) = match self.0.get(axis) {
                None => (Some(0), Some(length)),
                Some(&Item::Index(index)) => (place(index), place(index).map(|start| start + 1)),
                Some(&Item::Range(start, end)) => {
                    (start.map_or(Some(0), place), end.map_or(Some(length), place))
                }
            };
            match start.zip(end) {
                Some((start, end)) if start <= end && end <= length => Ok(start..end),
                _ => bail!("--region leaves axis {axis} or runs backwards: keep within 0:{length}"),
            }
        };
        shape.iter().enumerate().map(range).collect()
    }

    /// The ranges of the array that is written, which lacks the axes given as one index.
    pub fn kept(&self, region: &[Range<usize>]) -> Vec<Range<usize>> {
        let is_kept = |&axis: &usize| !matches!(self.0.get(axis), Some(Item::Index(_)));
        (0..region.len()).filter(is_kept).map(|axis| region[axis].clone()).collect()
    }
}
