//! The progress bar.

use std::io::{self, IsTerminal};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

const WITH_TOTAL: &str = "{wide_bar} {bytes} of {total_bytes}, {elapsed} so far";
const WITHOUT_TOTAL: &str = "{spinner} {bytes}, {elapsed} so far";

/// Appears on a terminal at the first update, and is wiped when dropped.
pub struct ProgressDisplay {
    is_shown: bool,
    bar: Arc<OnceLock<ProgressBar>>,
}

impl ProgressDisplay {
    pub fn new(quiet: bool) -> Self {
        ProgressDisplay { is_shown: !quiet && io::stderr().is_terminal(), bar: Arc::default() }
    }

    /// A callback that takes the bytes done, and their total if it is known.
    pub fn updater(&self) -> impl Fn(u64, Option<u64>) + Send + Sync + 'static {
        let (is_shown, bar) = (self.is_shown, Arc::clone(&self.bar));
        move |done, total| {
            if is_shown {
                let bar = bar.get_or_init(|| start_bar(total));
                bar.set_length(total.unwrap_or(done));
                bar.set_position(done);
            }
        }
    }
}

fn start_bar(total: Option<u64>) -> ProgressBar {
    let template = if total.is_some() { WITH_TOTAL } else { WITHOUT_TOTAL };
    let style = ProgressStyle::with_template(template).expect("the templates are valid");
    let bar = ProgressBar::no_length().with_style(style);
    // Sorting a segment reports nothing for seconds; the clock shows that work goes on.
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}

impl Drop for ProgressDisplay {
    fn drop(&mut self) {
        if let Some(bar) = self.bar.get() {
            bar.finish_and_clear();
        }
    }
}
