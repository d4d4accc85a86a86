//! A spinner with the current stage, for work that takes long enough to wonder about.

use std::io::{IsTerminal, stderr};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use eitherway::Options;
use eitherway_sources::printable;
use indicatif::{ProgressBar, ProgressStyle};

const PATIENCE: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);

/// Runs `work`. If that takes long and someone is watching, shows its stages and then clears them.
pub fn watch<T>(options: &Options, work: impl FnOnce(&Options) -> T) -> T {
    if !stderr().is_terminal() {
        return work(options);
    }
    let (sender, stages) = mpsc::channel();
    std::thread::scope(|scope| {
        scope.spawn(move || spin(&stages));
        // Dropping these options drops the sender, which ends the spinner, after a panic too.
        let mut options = options.clone();
        options.progress = Some(Arc::new(move |stage| {
            let _ = sender.send(stage.to_owned());
        }));
        work(&options)
    })
}

fn spin(stages: &Receiver<String>) {
    let start = Instant::now();
    let mut stage = "working".to_owned();
    let mut spinner = None;
    loop {
        match stages.recv_timeout(TICK) {
            Ok(next) => stage = printable(&next).into_owned(),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
        if start.elapsed() >= PATIENCE {
            let spinner = spinner.get_or_insert_with(|| {
                ProgressBar::new_spinner().with_style(ProgressStyle::default_spinner())
            });
            spinner.set_message(format!("{stage} ({} s)", start.elapsed().as_secs()));
            spinner.tick();
        }
    }
    if let Some(spinner) = spinner {
        spinner.finish_and_clear();
    }
}
