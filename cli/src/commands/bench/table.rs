//! A benchmark's results: rows as they come, then geometric means over the fields.

use anyhow::Result;
use lopc::Codec;
use lopc::bench::{Card, KernelTime};
use serde_json::{Value, json};

use super::card;
use crate::print;
use crate::verdict::Verdict;

const MEAN: &str = "geometric mean";

pub struct Row {
    pub field: String,
    pub noa: f64,
    pub codec: Codec,
    pub arm: &'static str,
    pub field_bytes: u64,
    pub stream_bytes: u64,
    pub bins_share: Option<f64>,
    /// In MB/s of the field, like the next. The emulator has none.
    pub compress_speed: Option<f64>,
    pub decompress_speed: Option<f64>,
    /// For a GPU: whether its stream and its decoded values are the CPU's.
    pub parity: Option<bool>,
    pub kernels: Option<[Vec<KernelTime>; 2]>,
    pub psnr: f64,
    pub ssim: Option<f64>,
    pub verified: bool,
}

impl Row {
    fn setting(&self) -> (f64, Codec, &'static str) {
        (self.noa, self.codec, self.arm)
    }

    fn figures(&self) -> [Option<f64>; 3] {
        [
            Some(self.field_bytes as f64 / self.stream_bytes as f64),
            self.compress_speed,
            self.decompress_speed,
        ]
    }

    /// With this row's setting, and its own figures or their means.
    fn json(&self, [ratio, compress, decompress]: [Option<f64>; 3]) -> Value {
        json!({
            "noa": self.noa, "codec": self.codec.to_string(), "device": self.arm,
            "ratio": ratio, "compress_mb_per_s": compress, "decompress_mb_per_s": decompress,
        })
    }

    fn text(&self, [ratio, compress, decompress]: [Option<f64>; 3]) -> String {
        let shown = |figure: Option<f64>, digits| {
            figure.map_or("-".into(), |figure| format!("{figure:.digits$}"))
        };
        let (ratio, compress, decompress) =
            (shown(ratio, 2), shown(compress, 0), shown(decompress, 0));
        format!(
            "{:>6e}  {:5}  {:9} {ratio:>8} {compress:>10} {decompress:>10}",
            self.noa, self.codec, self.arm
        )
    }
}

pub struct Table {
    /// What the JSON starts with, if that is to be printed.
    json: Option<Value>,
    gpu: Option<Card>,
    width: usize,
    rows: Vec<Row>,
}

impl Table {
    pub fn start(
        as_json: bool,
        widest_name: usize,
        gpu: Option<Card>,
        threads: usize,
        runs: usize,
    ) -> Result<Self> {
        let (isa, width) = (lopc::bench::instruction_set()?, widest_name.max(MEAN.len()));
        if !as_json {
            if let Some(Card { name, .. }) = &gpu {
                print::line(&format!("GPU: {name}, timed by CUDA events, without transfers"))?;
            }
            print::line(&format!(
                "Speeds in MB/s, median of {runs} runs; CPU: {isa}, threads: {threads}\n"
            ))?;
            print::line(&format!(
                "{:width$}     NOA  codec  device       ratio   compress decompress    PSNR  bins",
                "field"
            ))?;
        }
        let (name, card) = (gpu.as_ref().map(|gpu| &gpu.name), gpu.as_ref().map(card::describe));
        let json = as_json
            .then(|| json!({"gpu": name, "card": card, "instruction_set": isa, "threads": threads, "runs": runs}));
        Ok(Self { json, gpu, width, rows: Vec::new() })
    }

    pub fn add(&mut self, row: Row) -> Result<()> {
        if self.json.is_none() {
            let bins = row.bins_share.map_or("-".into(), |share| format!("{:.0}%", 100.0 * share));
            let parity = row
                .parity
                .map_or("", |same| if same { "  same as cpu" } else { "  DIFFERS FROM CPU" });
            let alarm = if row.verified { "" } else { "  GUARANTEE BROKEN" };
            print::line(&format!(
                "{:1$}  {2} {3:7.1} {bins:>5}{parity}{alarm}",
                row.field,
                self.width,
                row.text(row.figures()),
                row.psnr
            ))?;
        }
        self.rows.push(row);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Verdict> {
        let json = self.json.take();
        let means = self.means();
        if let Some(mut json) = json {
            json["results"] =
                self.rows.iter().map(|row| result_json(row, self.gpu.as_ref())).collect();
            json["geometric_means"] =
                means.iter().map(|(row, figures)| row.json(*figures)).collect();
            print::json(&json)?;
        } else if means.len() < self.rows.len() {
            print::line("")?;
            for (row, figures) in means {
                print::line(&format!("{MEAN:0$}  {1}", self.width, row.text(figures)))?;
            }
        }
        Ok(Verdict::of(self.rows.iter().all(|row| row.verified && row.parity != Some(false))))
    }

    /// For each setting, its first row and the means of all its rows.
    fn means(&self) -> Vec<(&Row, [Option<f64>; 3])> {
        let mut means: Vec<(&Row, _)> = Vec::new();
        for row in &self.rows {
            if means.iter().all(|(first, _)| first.setting() != row.setting()) {
                let alike: Vec<_> = self
                    .rows
                    .iter()
                    .filter(|other| other.setting() == row.setting())
                    .map(Row::figures)
                    .collect();
                let mean = |column: usize| {
                    let logs = alike.iter().map(|figures| figures[column].map(f64::ln));
                    Some((logs.sum::<Option<f64>>()? / alike.len() as f64).exp())
                };
                means.push((row, std::array::from_fn(mean)));
            }
        }
        means
    }
}

fn result_json(row: &Row, gpu: Option<&Card>) -> Value {
    let mut json = row.json(row.figures());
    json["field"] = row.field.as_str().into();
    json["field_bytes"] = row.field_bytes.into();
    json["stream_bytes"] = row.stream_bytes.into();
    json["bins_share"] = row.bins_share.into();
    json["psnr"] = row.psnr.into();
    json["ssim"] = row.ssim.into();
    json["same_as_cpu"] = row.parity.into();
    json["kernels"] = gpu
        .zip(row.kernels.as_ref())
        .map(|(gpu, kernels)| card::kernels(gpu, kernels, row.field_bytes))
        .into();
    json["verified"] = row.verified.into();
    json
}
