//! Results as files: read back, plotted, and set against others.

use std::path::Path;

use serde_json::{Value, json};

use super::results::{BenchResults, Row, line};
use crate::tools::figures::{figure, percent};
use crate::{Error, Result};

impl BenchResults {
    pub(crate) fn load(path: &Path) -> Result<Self> {
        let wrong = |cause: String| Error::Input(format!("{}: {cause}", path.display()));
        let bytes = std::fs::read(path).map_err(|cause| wrong(cause.to_string()))?;
        serde_json::from_slice(&bytes).map_err(|cause| wrong(format!("these are not the results of `bench`: {cause}")))
    }

    pub(crate) fn plot(&self, path: &Path) -> Result<()> {
        let bar = |row: &Row| {
            (
                row.label(),
                row.ms_per_step_mean,
                format!("{} ms, error {}", figure(row.ms_per_step_mean), percent(row.error)),
            )
        };
        let bars: Vec<_> = self.results.iter().map(bar).collect();
        crate::render::write_bars(path, &format!("Mean milliseconds a step on {}", self.place()), &bars)
    }
}

/// The rows that both have, by their means, or by their medians if either lacks means: as JSON, and as lines.
pub(crate) fn compare(old: &BenchResults, new: &BenchResults) -> (Value, Vec<String>) {
    let has_means = old.results.iter().chain(&new.results).all(|row| row.ms_per_step_mean > 0.0);
    let statistic = if has_means { "mean" } else { "median" };
    let mut lines = vec![format!("old: {}", old.place()), format!("new: {}", new.place())];
    lines.push(match has_means {
        true => "times are the mean of a step".into(),
        false => "times are the median of a step on both sides, since not all of these results have a mean".into(),
    });
    lines.push(line(&["", "old ms", "new ms", "speed-up", "old error", "new error"].map(String::from)));

    let mut rows = Vec::new();
    for now in &new.results {
        let Some(then) = old
            .results
            .iter()
            .find(|then| (then.label(), then.instances, then.steps) == (now.label(), now.instances, now.steps))
        else {
            log::warn!("the old results have no {} with these steps and instances", now.label());
            continue;
        };
        let medians = [then.ms_per_step, now.ms_per_step];
        let means = has_means.then_some([then.ms_per_step_mean, now.ms_per_step_mean]);
        let times = means.unwrap_or(medians);
        let errors = [then.error, now.error];
        let speedup = times[0] / times[1];
        lines.push(line(
            &[&[now.label()][..], &[times[0], times[1], speedup].map(figure), &errors.map(percent)].concat(),
        ));
        rows.push(json!({
            "scene": now.scene, "method": now.method, "ms_per_step": medians, "ms_per_step_mean": means,
            "error": errors, "speedup": speedup,
        }));
    }
    (json!({ "adapters": [old.adapter, new.adapter], "statistic": statistic, "results": rows }), lines)
}
