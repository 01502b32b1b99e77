//! A comparison's result, for people and for programs.

use anyhow::Result;
use lopc::{ByType, Promise, Report, VerifyOptions};
use serde_json::{Map, Value, json};

use crate::print;
use crate::units::rounded_text;
use crate::verdict::Verdict;

pub fn show(report: &Report, options: &VerifyOptions, as_json: bool) -> Result<Verdict> {
    if as_json {
        print::json(&to_json(report, options))?;
    } else {
        print::table(&rows(report, options))?;
        print::line(&format!("\n{}", conclusion(report, options)))?;
    }
    Ok(Verdict::of(options.broken(report).is_empty()))
}

fn to_json(report: &Report, options: &VerifyOptions) -> Value {
    let counts = |counts: &ByType<u64>| {
        counts.named().map(|(name, &count)| (name.into(), count.into())).collect::<Map<_, _>>()
    };
    let mut all = json!({
        "broken": options.broken(report).iter().map(Promise::to_string).collect::<Vec<_>>(),
        "bound_held": options.held_to().map(|bound| bound.holds(report)),
        "order_kept": report.order_kept(),
        "range_kept": report.range_kept(),
        "max_error": report.max_error,
        "max_relative_error": report.max_relative_error,
        "psnr": report.psnr,
        "ssim": report.ssim,
        "critical_points": {
            "original": counts(&report.original_critical_points),
            "decoded": counts(&report.decoded_critical_points),
        },
    });
    for (name, count) in report.counts() {
        all[name] = count.into();
    }
    all
}

fn rows(report: &Report, options: &VerifyOptions) -> Vec<(&'static str, String)> {
    let (min, max) = report.value_range().unwrap_or_default();
    let bound_text = |bound| {
        let number = print::bound_parts(bound).1;
        print::bound_text(
            bound,
            if (max - min).is_finite() {
                number * (max - min)
            } else {
                number * max - number * min
            },
        )
    };
    let counts = |counts: &ByType<u64>| {
        counts.named().map(|(name, count)| format!("{count} {name}")).collect::<Vec<_>>().join(", ")
    };
    let Report { false_positives, false_negatives, false_types, .. } = report;
    let mut rows = vec![
        (
            "bound",
            options.held_to().map_or("none given; --abs or --noa checks one".into(), bound_text),
        ),
        ("maximum error", rounded_text(report.max_error)),
        ("PSNR", format!("{:.2} dB", report.psnr)),
        (
            "SSIM",
            report.ssim.map_or("none: every window has a missing value".into(), |ssim| {
                format!("{ssim:.6}")
            }),
        ),
        ("missing values", format!("{} changed", report.missing_mismatches)),
        ("order flips", report.order_flips.to_string()),
        ("critical points", format!("original: {}", counts(&report.original_critical_points))),
        ("", format!("decoded:  {}", counts(&report.decoded_critical_points))),
        (
            "",
            format!(
                "false:    {false_positives} positives, {false_negatives} negatives, {false_types} types"
            ),
        ),
    ];
    rows.extend(stricter_rows(report, options));
    rows
}

/// What only some codecs keep.
fn stricter_rows(report: &Report, options: &VerifyOptions) -> Vec<(&'static str, String)> {
    let promises = options.promises(report);
    let is_promised = |wanted| promises.iter().any(|&(promise, _)| promise == wanted);
    let changed = |count: u64, promise| {
        let aside = if count == 0 || is_promised(promise) { "" } else { " (not promised)" };
        format!("{count} changed{aside}")
    };
    let range = match report.outside_range {
        _ if report.range_kept() => "the same".into(),
        0 => "narrower".into(),
        outside => format!("{outside} points outside it"),
    };
    let rows = [
        ("comparisons", Some(changed(report.changed_comparisons, Promise::Comparisons))),
        (
            "two steps apart",
            report.changed_flow_comparisons.map(|count| changed(count, Promise::Flow)),
        ),
        ("signs", Some(changed(report.changed_signs, Promise::Signs))),
        ("range", Some(range)),
        ("extremes", report.changed_extremes.map(|count| changed(count, Promise::ExactExtremes))),
        (
            "seam points",
            is_promised(Promise::Seams)
                .then(|| changed(report.changed_seam_points, Promise::Seams)),
        ),
        (
            "critical values",
            report.changed_critical_values.map(|count| changed(count, Promise::Persistence)),
        ),
        (
            "persistence pairs",
            report.pairs.map(|pairs| {
                format!(
                    "{} of {} changed; {} after decoding",
                    pairs.changed, pairs.original, pairs.decoded
                )
            }),
        ),
        (
            "basins",
            report.basins.map(|basins| {
                format!(
                    "{} points climb to another peak, {} sink to another pit",
                    basins.changed_peaks, basins.changed_pits
                )
            }),
        ),
    ];
    rows.into_iter().filter_map(|(label, text)| Some((label, text?))).collect()
}

fn conclusion(report: &Report, options: &VerifyOptions) -> String {
    let held = options.held_to().map(|bound| bound.holds(report));
    let further = |wanted: bool| {
        let all = options.promises(report).into_iter().filter(|&(promise, kept)| {
            kept == wanted
                && ![Promise::MissingValues, Promise::Bound, Promise::Order].contains(&promise)
        });
        all.map(|(promise, _)| promise.to_string().replace('_', " ")).collect::<Vec<_>>().join(", ")
    };
    let basics = basic_conclusion(report, held);
    let (kept, broken) = (further(true), further(false));
    match (report.order_kept() && held != Some(false), broken.is_empty()) {
        (true, true) if !kept.is_empty() => format!("{basics} Also kept: {kept}."),
        (_, true) => basics,
        (true, false) => format!("BROKEN: not kept: {broken}."),
        (false, false) => format!("{basics} Also not kept: {broken}."),
    }
}

/// On what every codec promises.
fn basic_conclusion(report: &Report, held: Option<bool>) -> String {
    if report.missing_mismatches > 0 {
        return "BROKEN: missing values did not come back exactly, or valid ones came back missing.".into();
    }
    match (held, report.order_kept()) {
        (Some(true), true) => "OK: the bound held, the order is kept, and no critical point moved.",
        (None, true) => "OK: the order is kept, and no critical point moved.",
        (Some(true), false) => "BROKEN: the bound held, but neighbours changed their order.",
        (None, false) => "BROKEN: neighbours changed their order.",
        (Some(false), true) => "BROKEN: the error is above the bound, though the order is kept.",
        (Some(false), false) => {
            "BROKEN: the error is above the bound, and neighbours changed their order."
        }
    }
    .into()
}
