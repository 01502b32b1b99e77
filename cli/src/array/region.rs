//! Moves a box of values between a file and memory, where they are in C order and native byte order.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use lopc::slabs::runs;

use super::layout::{ByteOrder, Layout};

/// The side of the squares in which axes are reversed, so that reads and writes both stay in cache.
const TRANSPOSE_SIDE: usize = 32;

impl Layout {
    /// The region that holds every point.
    pub fn whole(&self) -> Vec<Range<usize>> {
        self.shape.iter().map(|&length| 0..length).collect()
    }

    /// Reads a region, a range for each axis. `T` is the type that `dtype` names.
    pub fn read<T: Pod>(
        &self,
        file: &mut (impl Read + Seek),
        region: &[Range<usize>],
    ) -> io::Result<Vec<T>> {
        let (mut shape, mut stored_region) = (self.shape.clone(), region.to_vec());
        if self.fortran_order {
            shape.reverse();
            stored_region.reverse();
        }
        let mut values = zeroed(region.iter().map(Range::len).product())?;
        let mut done = 0;
        for run in runs(&shape, &stored_region) {
            file.seek(self.position(run.start))?;
            file.read_exact(cast_slice_mut(&mut values[done..][..run.len()]))?;
            done += run.len();
        }
        self.swap_bytes(&mut values);
        if self.fortran_order { to_c_order(values, region) } else { Ok(values) }
    }

    /// Writes a region to a file in C order.
    pub fn write<T: Pod>(
        &self,
        file: &mut (impl Write + Seek),
        region: &[Range<usize>],
        mut values: Vec<T>,
    ) -> io::Result<()> {
        self.swap_bytes(&mut values);
        let mut done = 0;
        for run in runs(&self.shape, region) {
            file.seek(self.position(run.start))?;
            file.write_all(cast_slice(&values[done..][..run.len()]))?;
            done += run.len();
        }
        Ok(())
    }

    fn position(&self, index: usize) -> SeekFrom {
        SeekFrom::Start(self.offset + index as u64 * self.dtype.bytes() as u64)
    }

    fn swap_bytes<T: Pod>(&self, values: &mut [T]) {
        if self.byte_order != ByteOrder::NATIVE {
            cast_slice_mut::<T, u8>(values)
                .chunks_exact_mut(size_of::<T>())
                .for_each(<[u8]>::reverse);
        }
    }
}

/// Room for `points` values, or an error that says what to do.
pub fn zeroed<T: Pod>(points: usize) -> io::Result<Vec<T>> {
    bytemuck::allocation::try_zeroed_vec(points).map_err(|()| {
        io::Error::new(
            io::ErrorKind::OutOfMemory,
            format!(
                "out of memory for {} bytes: free some, or give a lower --max-memory",
                points.saturating_mul(size_of::<T>())
            ),
        )
    })
}

fn to_c_order<T: Pod>(stored: Vec<T>, region: &[Range<usize>]) -> io::Result<Vec<T>> {
    let lengths: Vec<_> = region.iter().map(Range::len).filter(|&length| length != 1).collect();
    let (&[first, ref middle @ .., last], false) = (&lengths[..], stored.is_empty()) else {
        return Ok(stored);
    };
    let planes: usize = middle.iter().product();
    let mut values = zeroed(stored.len())?;
    for plane in 0..planes {
        let (stored_plane, _) = middle.iter().rev().fold((0, plane), |(reversed, rest), length| {
            (reversed * length + rest % length, rest / length)
        });
        for rows in (0..first).step_by(TRANSPOSE_SIDE) {
            for columns in (0..last).step_by(TRANSPOSE_SIDE) {
                for row in rows..first.min(rows + TRANSPOSE_SIDE) {
                    for column in columns..last.min(columns + TRANSPOSE_SIDE) {
                        values[(row * planes + plane) * last + column] =
                            stored[(column * planes + stored_plane) * first + row];
                    }
                }
            }
        }
    }
    Ok(values)
}
