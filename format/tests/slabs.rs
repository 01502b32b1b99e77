//! Cuts cover a field once, fit their budget, keep the mesh, and survive their table.

use lopc_format::bound::BoundKind;
use lopc_format::header::{Body, Header, Shape, SlabTable, ValueType, Version};
use lopc_format::limits::MAX_POINTS;
use lopc_format::slabs::{Cuts, MAX_TABLE_BYTES};

fn cuts(shape: &[u64], max_points: u64) -> Option<Cuts> {
    Cuts::fitting(Shape::new(shape.iter().copied()).unwrap(), max_points)
}

fn header(shape: &[u64]) -> Header {
    Header {
        version: Version::V1,
        body: Body::Dense(Default::default()),
        value_type: ValueType::F32,
        shape: Shape::new(shape.iter().copied()).unwrap(),
        bound_kind: BoundKind::Abs,
        bound: 1.0,
        epsilon: 1.0,
        fill: None,
        seams: 0,
        slabs: None,
        stream_bytes: 1 << 40,
        chunks: 0,
    }
}

#[test]
fn slabs_cover_every_point_once_and_are_never_one_point_thick() {
    let shapes: [(&[u64], usize); 7] = [
        (&[], 0),
        (&[1001], 0),
        (&[3, 700], 0),
        (&[17, 1, 19, 1], 0),
        (&[13, 5, 41], 0),
        (&[2, 3, 200], 0),
        (&[3, 5, 7, 1, 6, 9], 2),
    ];
    for (shape, independent_axes) in shapes {
        for max_points in [27, 50, 377, 1000, 1 << 20] {
            let cuts = cuts(shape, max_points).unwrap();
            let mut visits = vec![0; shape.iter().product::<u64>() as usize];
            for slab in 0..cuts.count() {
                let mut points = vec![0];
                for (axis, range) in cuts.region(slab).enumerate() {
                    let extent = range.end - range.start;
                    let is_mesh_axis = axis >= independent_axes;
                    assert!(!is_mesh_axis || extent >= shape[axis].min(2));
                    assert_eq!(
                        cuts.seams(0) >> axis & 1 == 1,
                        is_mesh_axis && extent < shape[axis]
                    );
                    points = points
                        .iter()
                        .flat_map(|row| range.clone().map(move |at| row * shape[axis] + at))
                        .collect();
                }
                assert!(
                    points.len() as u64 <= cuts.largest_slab() && cuts.largest_slab() <= max_points
                );
                points.into_iter().for_each(|point| visits[point as usize] += 1);
            }
            assert!(visits.iter().all(|&count| count == 1), "{shape:?} in slabs of {max_points}");
        }
    }
}

#[test]
fn time_steps_are_cut_apart_without_seams() {
    let cuts = cuts(&[10, 20, 20, 20], 25_000).unwrap();
    assert_eq!((cuts.count(), cuts.seams(0)), (4, 0));
}

#[test]
fn fields_past_32_bits_are_cut_and_read_back() {
    for shape in [&[1 << 40][..], &[2, 70_000, 70_000], &[4096, 4096, 4096], &[1 << 33, 2, 2, 2]] {
        let (cuts, mut header) = (cuts(shape, u64::MAX).unwrap(), header(shape));
        assert!((MAX_POINTS / 2..=MAX_POINTS).contains(&cuts.largest_slab()));
        assert!(cuts.region(cuts.count() - 1).map(|range| range.end).eq(shape.iter().copied()));
        let table = cuts.write(&mut header, &mut [0; MAX_TABLE_BYTES]).to_vec();
        assert_eq!(Cuts::read(&header, &table), Ok(cuts));
    }
}

#[test]
fn impossible_cuts_are_refused() {
    assert_eq!(cuts(&[5, 0, 5], 100), None);
    assert_eq!(cuts(&[3, 3, 3], 26), None);
    assert_eq!(cuts(&[1 << 20, 1 << 20, 2, 2, 2], 8), None);

    let mut written = header(&[8, 8]);
    let table = cuts(&[8, 8], 4).unwrap().write(&mut written, &mut [0; MAX_TABLE_BYTES]).to_vec();
    assert!(Cuts::read(&written, &table).is_ok());
    for wrong in [
        Header { shape: header(&[7, 8]).shape, ..written },
        Header { shape: header(&[0, 8]).shape, ..written },
        Header { shape: header(&[1 << 20, 1 << 20]).shape, ..written },
        Header { chunks: 15, ..written },
        Header { slabs: Some(SlabTable { checksum: 0 }), ..written },
        Header { body: Body::Fast(Default::default()), ..written },
        Header { stream_bytes: 1000, ..written },
    ] {
        assert!(Cuts::read(&wrong, &table).is_err(), "{wrong:?}");
    }
}
