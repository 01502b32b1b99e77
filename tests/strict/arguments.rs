//! The options that only `strict` and `round` take.

use lopc::{Bound, Codec, Device, ErrorKind, Keep, Options};

use crate::info_of;

fn abs() -> Options {
    Options::new(Bound::Abs(0.1))
}

fn assert_refused(shape: &[usize], options: Options, words: &[&str]) {
    let values = vec![1.0f32; shape.iter().product()];
    for error in [
        lopc::compress(&values, shape, &options).unwrap_err(),
        lopc::round(&values, shape, &options).unwrap_err(),
    ] {
        assert_eq!(error.kind(), ErrorKind::InvalidArgument);
        assert!(words.iter().all(|word| error.to_string().contains(word)), "{error}");
    }
}

#[test]
fn each_option_chooses_strict_and_is_refused_by_the_other_codecs() {
    let all = [
        Options::new(Bound::Rel(0.1)),
        abs().keep(&[Keep::Flow]),
        abs().periodic(&[0]),
        abs().independent(&[0]),
        abs().ghost(1),
        abs().fills(&[1e35, -1e35]),
        abs().valid_range(0.0, 2.0),
        abs().value_range(0.0, 2.0),
        abs().pad_to(&[6, 6]),
    ];
    for options in all {
        assert_eq!(info_of(&[1.0f32; 20], &[4, 5], &options).codec, Codec::Strict);
        for codec in [Codec::Fast, Codec::Dense] {
            assert_refused(&[4, 5], options.clone().codec(codec), &["`strict`"]);
        }
    }
    let unused = abs().keep(&[]).periodic(&[]).ghost(0).fills(&[7.0, f64::NAN, 7.0]);
    assert_eq!(info_of(&[1.0f32; 20], &[4, 5], &unused).codec, Codec::Fast);
}

#[test]
fn options_that_cannot_hold_are_refused_with_the_remedy() {
    assert_refused(&[6, 6], abs().ghost(1).keep(&[Keep::Flow]), &["axis 0", "`flow`", "give 2"]);
    assert_refused(&[6, 3], abs().ghost(2), &["axis 1", "too few"]);
    assert_refused(&[6, 6], abs().ghost_cells(&[(1, 1)]), &["`ghost`", "2 axes"]);
    assert_refused(&[6, 6], abs().ghost_cells(&[(0, 0), (usize::MAX, 2)]), &["axis 1", "too few"]);
    assert_refused(&[6, 6], abs().ghost_cells(&[(1, 0), (0, 0)]).periodic(&[0]), &["one side"]);
    assert_refused(&[6, 6], abs().periodic(&[2]), &["`periodic`", "axis 2"]);
    assert_refused(&[6, 6], abs().periodic(&[1]).independent(&[1]), &["axis 1", "both"]);
    assert_refused(&[2, 2, 2, 2], abs().periodic(&[0]), &["axis 0", "`independent`"]);
    assert_refused(&[6], abs().valid_range(2.0, 1.0), &["`valid_range`", "lesser first"]);
    assert_refused(&[6], abs().valid_range(f64::NAN, 1.0), &["`valid_range`"]);
    assert_refused(&[6], abs().value_range(0.0, 1e300), &["`value_range`", "finite"]);
    assert_refused(&[6], abs().pad_to(&[5]), &["`pad_to`", "[6]"]);
    assert_refused(&[6], abs().fills(&[0.0, 1e300]), &["`fill`", "f32"]);
    assert_refused(
        &[6],
        abs().fills(&[1., 2., 3., 4., 5., 6., 7., 8., 9.]),
        &["9 markers", "`valid_range`"],
    );
    assert_refused(&[6], Options::new(Bound::Rel(-1.0)), &["`rel`"]);
    assert!(
        lopc::round(&[1.0f32], &[1], &abs().device(Device::Gpu))
            .unwrap_err()
            .to_string()
            .contains("CPU")
    );
    assert!(lopc::round_into(&[1.0f32; 3], &[3], &abs(), &mut [0.0; 2]).is_err());
}

#[test]
fn info_tells_what_a_stream_keeps() {
    let options = Options::new(Bound::Rel(0.01))
        .keep(&[Keep::Flow, Keep::Persistence])
        .periodic(&[1])
        .independent(&[2]);
    let options = options
        .ghost_cells(&[(2, 0), (0, 0), (0, 0)])
        .fills(&[1e35, -9.0])
        .valid_range(-50.0, 50.0)
        .rewritable(true);
    let info = info_of(&[1.0f64; 60], &[5, 4, 3], &options);
    assert_eq!(
        (info.shape, info.bound, info.epsilon),
        (vec![3, 4, 3], Bound::Rel(0.01), f64::INFINITY)
    );
    assert_eq!(
        (info.keep, info.periodic, info.independent),
        (vec![Keep::Persistence, Keep::Flow], vec![1], vec![2])
    );
    assert_eq!(
        (info.fills, info.valid_range, info.rewritable),
        (vec![1e35, -9.0], Some((-50.0, 50.0)), true)
    );
    assert_eq!(info.ghost, [(true, false), (false, false), (false, false)]);
}

#[test]
fn ghost_cells_and_missing_values_do_not_stretch_noa() {
    let values = [100.0f32, 1.0, 3.0, -7.0, 50.0, 9.0, -100.0];
    let options =
        Options::new(Bound::Noa(0.5)).ghost(1).fills(&[1e35, -7.0]).valid_range(-200.0, 10.0);
    assert_eq!(info_of(&values, &[7], &options).epsilon, 4.0);
    assert_eq!(
        lopc::compress_with_warnings(&values, &[7], &options).unwrap().0,
        lopc::compress(&values, &[7], &options).unwrap()
    );
    assert_eq!(lopc::round_into(&values, &[7], &options, &mut [0.0; 5]).unwrap(), 4.0);
}
