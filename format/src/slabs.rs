//! The container for a field that is too large for one piece: a stream for each box of a grid of
//! boxes, either `dense` with seams or `strict` with ghost cells. `docs/format-slabs.md` is the
//! specification.

use core::ops::Range;

use crate::Error;
use crate::bound::BoundKind;
use crate::checksum::{HEADER_SEED, checksum};
use crate::header::{Body, Codec, Header, Shape, SlabTable};
use crate::limits::{MAX_POINTS, MAX_RANK};
use crate::strict;

/// The checksum that stands before each slab's stream.
pub const SLAB_CHECKSUM_BYTES: usize = 4;

/// The length of the longest table of cuts.
pub const MAX_TABLE_BYTES: usize = 4 * MAX_RANK;

/// The slabs are not the ones that the header and the table announce.
pub const WRONG_SLABS: Error = Error::Damaged("its slabs do not match its header");

/// Rows of a slab are made this many times as long as its other sides. Files are read and written
/// row by row, and for the longer rows only a fifth to a quarter more points lie on seams.
const ROW_STRETCH: u64 = 4;

/// How many nearly equal pieces each axis of a field is cut into.
///
/// A piece of a mesh axis has at least two points, so every slab has the mesh of the whole field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cuts {
    shape: Shape,
    /// Bit a is set if axis a is one of the mesh.
    mesh: u32,
    pieces: [u32; MAX_RANK],
}

impl Cuts {
    /// Slabs of at most `max_points` with few points on seams. `None` if the field is empty, if no
    /// slab is that small, or if there would be 2³² of them.
    pub fn fitting(shape: Shape, max_points: u64) -> Option<Self> {
        Self::fitting_on(shape, strict::Parameters::default().mesh(shape.lengths()), max_points)
    }

    /// [`Self::fitting`] for a field whose mesh has this set of axes.
    pub fn fitting_on(shape: Shape, mesh: u32, max_points: u64) -> Option<Self> {
        let max_points = max_points.min(MAX_POINTS);
        let mut cuts = Self { shape, mesh, pieces: [1; MAX_RANK] };
        let lengths = shape.lengths();
        if shape.points() == 0 {
            return None;
        }
        // Cutting between independent fields costs nothing, so those axes go first.
        let first_mesh_axis = (mesh.trailing_zeros() as usize).min(lengths.len());
        for axis in 0..first_mesh_axis {
            let room = max_points / lengths[axis + 1..].iter().product::<u64>();
            cuts.pieces[axis] = lengths[axis].div_ceil(room.max(1)).try_into().ok()?;
        }
        let row_axis = lengths.iter().rposition(|&length| length != 1);
        while cuts.largest_slab() > max_points {
            let (_, axis, pieces) = (first_mesh_axis..lengths.len())
                .filter_map(|axis| {
                    let extent = cuts.piece(axis, 0).end;
                    let pieces = lengths[axis].div_ceil((extent - 1).max(1));
                    let priority =
                        if Some(axis) == row_axis { extent } else { extent * ROW_STRETCH };
                    (extent > 1 && pieces <= cuts.most_pieces(axis)).then_some((
                        priority,
                        MAX_RANK - axis,
                        pieces,
                    ))
                })
                .max()?;
            cuts.pieces[MAX_RANK - axis] = pieces.try_into().ok()?;
            cuts.checked_count()?;
        }
        cuts.checked_count().map(|_| cuts)
    }

    /// Reads and checks the table that follows a header, from the start of `bytes`.
    pub fn read(header: &Header, bytes: &[u8]) -> Result<Self, Error> {
        let lengths = header.shape.lengths();
        let table = bytes.get(..4 * lengths.len()).ok_or(WRONG_SLABS)?;
        if checksum(HEADER_SEED, table) != header.slabs.ok_or(WRONG_SLABS)?.checksum {
            return Err(Error::Damaged("the checksum of its table of slabs is wrong"));
        }
        let mut cuts = Self { shape: header.shape, mesh: mesh_of(header), pieces: [1; MAX_RANK] };
        for (axis, &word) in table.as_chunks().0.iter().enumerate() {
            cuts.pieces[axis] = u32::from_le_bytes(word);
            if !(1..=cuts.most_pieces(axis)).contains(&cuts.pieces[axis].into()) {
                return Err(WRONG_SLABS);
            }
        }
        let least_slab_bytes = (SLAB_CHECKSUM_BYTES + header.bytes()) as u64;
        let sound = header.codec() != Codec::Fast
            && cuts.checked_count() == Some(header.chunks)
            && cuts.largest_slab() <= MAX_POINTS
            && first_slab_offset(header) + u64::from(header.chunks) * least_slab_bytes
                <= header.stream_bytes;
        sound.then_some(cuts).ok_or(WRONG_SLABS)
    }

    /// Writes the table, and sets the fields of `header` that describe it. Returns its bytes.
    pub fn write<'a>(&self, header: &mut Header, out: &'a mut [u8; MAX_TABLE_BYTES]) -> &'a [u8] {
        for (word, pieces) in out.as_chunks_mut().0.iter_mut().zip(self.pieces) {
            *word = pieces.to_le_bytes();
        }
        let table = &out[..4 * self.shape.lengths().len()];
        header.slabs = Some(SlabTable { checksum: checksum(HEADER_SEED, table) });
        header.chunks = self.count();
        table
    }

    /// The number of slabs.
    pub fn count(&self) -> u32 {
        self.pieces.iter().product()
    }

    /// The points of the first slab, which no other exceeds.
    pub fn largest_slab(&self) -> u64 {
        self.region(0).map(|range| range.end).product()
    }

    /// What a slab covers of each axis. Slabs are numbered in C order.
    pub fn region(&self, slab: u32) -> impl Iterator<Item = Range<u64>> {
        let mut places = [0; MAX_RANK];
        let mut rest = slab;
        for (place, pieces) in places.iter_mut().zip(self.pieces).rev() {
            (*place, rest) = (rest % pieces, rest / pieces);
        }
        (0..self.shape.lengths().len()).map(move |axis| self.piece(axis, places[axis]))
    }

    /// The seams of every `dense` slab: the whole field's own, and the mesh axes that are cut.
    pub fn seams(&self, of_field: u32) -> u32 {
        let cut = (0..MAX_RANK).filter(|&axis| self.pieces[axis] > 1);
        of_field | cut.fold(0, |seams, axis| seams | 1 << axis) & self.mesh
    }

    /// The axes along which a `strict` slab has ghost cells before its points, and after them: wherever
    /// another slab lies, also round a periodic border, and where the whole field has them.
    pub fn ghosts(&self, slab: u32, field: &strict::Parameters) -> [u32; 2] {
        let mut ghosts = field.ghosts;
        for (axis, (range, &length)) in self.region(slab).zip(self.shape.lengths()).enumerate() {
            let wraps = field.periodic >> axis & 1 != 0 && self.pieces[axis] > 1;
            ghosts[0] |= u32::from(wraps || range.start > 0) << axis & self.mesh;
            ghosts[1] |= u32::from(wraps || range.end < length) << axis & self.mesh;
        }
        ghosts
    }

    /// Checks that `inner` is a header that this slab of `field` can have.
    pub fn check_slab(&self, field: &Header, slab: u32, inner: &Header) -> Result<(), Error> {
        let (seams, body) = match (field.body, inner.body) {
            (Body::Strict(own), Body::Strict(strict::Parameters { tiling, .. })) => {
                let ghosts = self.ghosts(slab, &own);
                (field.seams, Body::Strict(strict::Parameters { tiling, ghosts, ..own }))
            }
            _ => (self.seams(field.seams), inner.body),
        };
        let (bound_kind, bound) = match field.bound_kind {
            BoundKind::Rel => (BoundKind::Rel, field.bound),
            _ => (BoundKind::Abs, field.epsilon),
        };
        let expected = Header {
            shape: Shape::new(self.region(slab).map(|range| range.end - range.start))
                .ok_or(WRONG_SLABS)?,
            bound_kind,
            bound,
            seams,
            slabs: None,
            stream_bytes: inner.stream_bytes,
            body,
            chunks: inner.chunks,
            ..*field
        };
        (*inner == expected
            && inner.codec() == field.codec()
            && inner.stream_bytes.is_multiple_of(4))
        .then_some(())
        .ok_or(WRONG_SLABS)
    }

    fn checked_count(&self) -> Option<u32> {
        self.pieces.into_iter().try_fold(1, u32::checked_mul)
    }

    fn piece(&self, axis: usize, place: u32) -> Range<u64> {
        let (length, pieces) =
            (u128::from(self.shape.lengths()[axis]), u128::from(self.pieces[axis]));
        let start = |place: u128| (place * length).div_ceil(pieces) as u64;
        start(place.into())..start(u128::from(place) + 1)
    }

    fn most_pieces(&self, axis: usize) -> u64 {
        let length = self.shape.lengths()[axis];
        if self.mesh >> axis & 1 != 0 { length / length.clamp(1, 2) } else { length }
    }
}

/// The set of axes along which a field's points have neighbours.
pub fn mesh_of(header: &Header) -> u32 {
    let own = if let Body::Strict(own) = header.body { own } else { Default::default() };
    own.mesh(header.shape.lengths())
}

/// Where the first slab's checksum stands: after the header and the table.
pub fn first_slab_offset(header: &Header) -> u64 {
    (header.bytes() + 4 * header.shape.lengths().len()) as u64
}

/// The checksum of a slab's whole stream. Its seed notices slabs that have changed places.
pub fn slab_checksum(slab: u32, stream: &[u8]) -> [u8; SLAB_CHECKSUM_BYTES] {
    checksum(slab, stream).to_le_bytes()
}
