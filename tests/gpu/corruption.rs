//! The GPU judges a damaged or crafted stream as the CPU does, and never faults on one.

use lopc::{Codec, Options};
use lopc_format::header::{Body, Header};
use lopc_format::stream::{Entry, INDEX_ENTRY_BYTES, chunks_offset};
use lopc_gpu_check::{Bench, CODECS, Number, made, on_cpu, options};
use test_fields::{Bound, Case, noise};

/// Two chunks with missing points, under a bound that makes them short or long.
fn field<T: Number>(bound: f64) -> Case<T> {
    made(&[5, 30, 31], Bound::Abs(bound), |point, wave| {
        T::near(if point % 900 < 30 { f64::NAN } else { wave })
    })
}

#[test]
fn flipped_bytes_and_wrong_lengths_are_errors() {
    let (mut bench, case) = (Bench::default(), field::<f32>(4e-2));
    for &codec in CODECS {
        let mut stream = on_cpu(&case, codec);
        let (length, points) = (stream.len(), case.values.len());
        for at in (0..200).chain((200..length).step_by(length / 150)) {
            let flip = [0xFF, 1 << (at / 2 % 8)][at % 2];
            stream[at] ^= flip;
            assert!(bench.judge::<f32>(&stream, points, &format!("byte {at}")).is_some());
            stream[at] ^= flip;
        }
        stream.extend([0; 4]);
        for cut in [0, 1, 4, 59, 60, 84, 90, length - 4, length - 1, length + 1, length + 4] {
            assert!(bench.judge::<f32>(&stream[..cut], points, &format!("length {cut}")).is_some());
        }
    }
}

/// Changes a chunk or the header's numbers, and makes all lengths and checksums right again.
fn crafted(stream: &[u8], attempt: usize) -> Vec<u8> {
    let mut header = Header::read(stream).unwrap();
    let (front, mut rest) = stream.split_at(chunks_offset(&header) as usize);
    let (mut index, mut payload) = (Vec::new(), Vec::new());
    for (number, &entry) in
        front[header.bytes()..].as_chunks::<INDEX_ENTRY_BYTES>().0.iter().enumerate()
    {
        let mut chunk = rest.split_off(..Entry::from_bytes(entry).bytes as usize).unwrap().to_vec();
        let draw = noise(attempt) as usize;
        if draw % header.chunks as usize == number {
            let (place, byte) = (draw >> 24, (draw >> 8) as u8);
            match attempt % 8 {
                0 => match &mut header.body {
                    Body::Strict(own) => own.keeps_flow ^= true,
                    Body::Fast(own) => own.largest_subbin = draw as u32 >> (place % 32),
                    Body::Dense(own) => own.narrow_bins ^= true,
                },
                1 => header.epsilon = f64::from_bits(draw as u64 >> 2),
                2 => chunk.truncate(place % 10 * 4),
                3 => chunk.resize(place % 20_000 * 4, byte),
                // Masks and bitmaps are at the start.
                kind => {
                    let reach = chunk.len().min([24, 64, 400, usize::MAX][kind - 4]);
                    chunk.iter_mut().skip(place % reach.max(1)).take(1).for_each(|at| *at = byte);
                }
            }
        }
        index.extend(Entry::of(number as u32, &chunk).to_bytes());
        payload.extend(chunk);
    }
    let mut stream = [&front[..header.bytes()], &index, &payload].concat();
    header.stream_bytes = stream.len() as u64;
    header.write(&mut stream);
    stream
}

#[test]
fn crafted_streams_get_the_cpus_error_or_its_values() {
    fn check<T: Number>(bench: &mut Bench, case: &Case<T>) {
        const ATTEMPTS: usize = 160;
        let dense = options(case, Codec::Dense);
        // Neither kind of `dense` stream can be packed as `fast`.
        let kinds: [Options; 3] =
            [options(case, Codec::Fast), dense.clone().rewritable(true), dense.seams(&[0, 2])];
        for (kind, options) in kinds.iter().enumerate() {
            let stream = lopc::compress(&case.values, &case.shape, options).unwrap();
            let is_refused = |&attempt: &usize| {
                let what = format!("kind {kind} of {case:?}, attempt {attempt}");
                bench.judge::<T>(&crafted(&stream, attempt), case.values.len(), &what).is_some()
            };
            let refused = (0..ATTEMPTS).filter(is_refused).count();
            assert!((1..ATTEMPTS).contains(&refused), "{refused} refused");
        }
    }
    let mut bench = Bench::default();
    check(&mut bench, &field::<f32>(4e-2));
    check(&mut bench, &field::<f64>(4e-15));
}
