//! The counts as Markdown tables.

use std::collections::BTreeMap;

use ptx_emulator_control::Counters;

use crate::estimate::{
    self, BILLION_INSTRUCTIONS_A_SECOND, BILLION_SECTORS_A_SECOND, SECTOR_BYTES,
};
use crate::run::{Call, Run};

/// The kernels that set the flags and find the subbins.
const SOLVER_KERNELS: [&str; 4] = ["tiles", "spread", "topological", "paper_iteration"];

fn heading(titles: &[&str]) {
    println!("| {} |\n|---{}|", titles.join(" | "), "|--:".repeat(titles.len() - 1));
}

/// Each kernel's counts over all fields, and the points a second that either rate would allow.
pub fn kernels(runs: &[Run]) {
    let points: f64 = runs.iter().map(|run| run.points).sum();
    let row = |name: &str, counts: Counters| {
        let [instructions, sectors, conflicts] =
            [counts.warp_instructions, counts.sectors(), counts.bank_conflicts]
                .map(|count| count as f64 / points);
        let bounds =
            [BILLION_INSTRUCTIONS_A_SECOND / instructions, BILLION_SECTORS_A_SECOND / sectors];
        let [issue, memory] =
            bounds.map(|bound| if bound < 1e4 { format!("{bound:.0}") } else { "-".into() });
        let f64s = counts.f64_instructions;
        println!(
            "| {name} | {instructions:.2} | {sectors:.3} | {conflicts:.3} | {f64s} | {issue} | {memory} |"
        );
    };
    heading(&[
        "per point",
        "warp instructions",
        "sectors",
        "bank conflicts",
        "f64",
        "issue bound, Gpoint/s",
        "memory bound, Gpoint/s",
    ]);
    let compress: Vec<&Call> = runs.iter().map(|run| &run.compress).collect();
    let decompress = runs.iter().map(|run| &run.decompress).collect();
    for (name, calls) in [("compress", compress), ("decompress", decompress)] {
        let (mut total, mut kernels) = (Counters::default(), BTreeMap::<&str, Counters>::new());
        for (kernel, &counts) in calls.iter().flat_map(|call| &call.kernels) {
            *kernels.entry(kernel).or_default() += counts;
            total += counts;
        }
        kernels.into_iter().for_each(|(kernel, counts)| row(&format!("`{kernel}`"), counts));
        row(&format!("**{name}**"), total);
    }
    println!();
}

/// Each field's counts by call.
pub fn fields(runs: &[Run]) {
    heading(&[
        "compress / decompress",
        "warp instructions a point",
        "launches",
        "host waits",
        "bytes moved ÷ (stream + field)",
    ]);
    for run in runs {
        let (there, back) = (run.compress.total, run.decompress.total);
        println!(
            "| {} | {:.1} / {:.1} | {} / {} | {} / {} | {:.2} / {:.2} |",
            run.name,
            there.warp_instructions as f64 / run.points,
            back.warp_instructions as f64 / run.points,
            there.launches,
            back.launches,
            there.host_waits,
            back.host_waits,
            there.sectors() as f64 * SECTOR_BYTES / run.least_bytes,
            back.sectors() as f64 * SECTOR_BYTES / run.least_bytes,
        );
    }
    println!();
}

/// The default solver against the paper's, where that was run.
pub fn solvers(runs: &[Run]) {
    let mut ratios = Vec::new();
    for run in runs {
        let Some(paper) = &run.paper else { return };
        if ratios.is_empty() {
            heading(&[
                "flags and solver",
                "sectors a point",
                "the paper's",
                "times fewer",
                "the paper's host waits",
            ]);
        }
        let [own, theirs] = [&run.compress, paper].map(|call| {
            let kernels = SOLVER_KERNELS.iter().filter_map(|&name| call.kernels.get(name));
            kernels.map(Counters::sectors).sum::<u64>() as f64 / run.points
        });
        println!(
            "| {} | {own:.2} | {theirs:.1} | {:.1} | {} |",
            run.name,
            theirs / own,
            paper.total.host_waits
        );
        ratios.push(theirs / own);
    }
    let mean = ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64;
    println!("| **geometric mean** | | | **{:.1}** | |\n", mean.exp());
}

/// Each field's serial work and estimated time. `clocked` has the same runs with the clock on.
pub fn estimates(runs: &[Run], clocked: &[Run]) {
    heading(&[
        "compress / decompress",
        "critical path",
        "most instructions in a warp",
        "ESTIMATED µs on an RTX 4090",
        "ESTIMATED GB/s",
    ]);
    let mut log_sums = [0.0; 2];
    for (run, clocked) in runs.iter().zip(clocked) {
        let (there, back) = (clocked.compress.total, clocked.decompress.total);
        let times = [
            estimate::microseconds(&run.compress, &clocked.compress),
            estimate::microseconds(&run.decompress, &clocked.decompress),
        ];
        let speeds = times.map(|microseconds| run.field_bytes / microseconds / 1e3);
        println!(
            "| {} | {} / {} | {} / {} | {:.0} / {:.0} | {:.1} / {:.1} |",
            run.name,
            there.critical_path,
            back.critical_path,
            there.longest_warp,
            back.longest_warp,
            times[0],
            times[1],
            speeds[0],
            speeds[1]
        );
        log_sums = [0, 1].map(|way| log_sums[way] + speeds[way].ln());
    }
    let [there, back] = log_sums.map(|sum| (sum / runs.len() as f64).exp());
    println!("| **geometric mean** | | | | **{there:.1} / {back:.1}** |\n");
}
