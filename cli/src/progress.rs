//! A progress bar on standard error, drawn only if that is a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// It clears itself when it is dropped.
#[derive(Default)]
pub struct Bar(Option<ProgressBar>);

impl Bar {
    /// Starts afresh when `done` is 0. One step has no progress to show.
    pub fn show(&mut self, activity: &'static str, done: usize, total: usize) {
        if done == 0 {
            self.0 = None;
        }
        if total > 1 {
            self.0.get_or_insert_with(|| start(activity, total)).set_position(done as u64);
        }
    }
}

fn start(activity: &'static str, total: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {eta} left");
    ProgressBar::new(total as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_message(activity)
        .with_finish(ProgressFinish::AndClear)
}

/// The items of `steps`, with a bar.
pub fn over<I: ExactSizeIterator>(
    activity: &'static str,
    steps: I,
) -> impl Iterator<Item = I::Item> {
    let (mut bar, total) = (Bar::default(), steps.len());
    steps.enumerate().map(move |(done, step)| {
        bar.show(activity, done, total);
        step
    })
}
