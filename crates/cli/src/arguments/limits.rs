//! Limits on time, memory and threads.

use std::time::Duration;

use clap::Args;
use eitherway::Options;

use crate::failure::Failure;
use crate::interrupt;

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub struct Limits {
    /// Give up after this long, with exit code 3: seconds, or 500ms, 2m, 1h
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    timeout: Option<Duration>,

    /// Give up beyond this much memory, with exit code 3: 2GB, 512MiB [default: 80% of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory_limit: Option<u64>,

    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Limits {
    /// Starts the threads, and returns options that hold the other limits and obey Ctrl-C.
    pub fn apply(&self) -> Result<Options, Failure> {
        if let Some(threads) = self.threads {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into());
            pool.build_global().map_err(|error| {
                Failure::wrong(format!("cannot start {threads} threads: {error}"))
            })?;
        }
        let mut options = Options::default();
        options.timeout = self.timeout;
        options.memory_limit = self.memory_limit;
        options.cancel = interrupt::flag();
        Ok(options)
    }
}

/// Reads a time such as `30`, `1.5s`, `500ms`, `2m` or `1h`.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let seconds = quantity(text, |unit| match unit {
        "ms" => Some(1e-3),
        "" | "s" => Some(1.0),
        "m" | "min" => Some(60.0),
        "h" => Some(3600.0),
        _ => None,
    });
    // A clock cannot add a time without bound, and a century is as good as that.
    let century = 100.0 * 365.0 * 86_400.0;
    seconds
        .map(|seconds| Duration::from_secs_f64(seconds.min(century)))
        .ok_or_else(|| "expected a time above zero, such as 30 (seconds), 500ms or 2m".to_owned())
}

/// Reads a number of bytes such as `2GB` (powers of 1000) or `512MiB` (powers of 1024).
pub fn parse_size(text: &str) -> Result<u64, String> {
    let bytes = quantity(text, |unit| {
        let unit = unit.strip_suffix('b').unwrap_or(unit);
        let (prefix, base) = match unit.strip_suffix('i') {
            Some(prefix) if !prefix.is_empty() => (prefix, 1024_f64),
            _ => (unit, 1000_f64),
        };
        let mut powers = ["", "k", "m", "g", "t"].into_iter().zip(0..);
        powers.find_map(|(known, power)| (known == prefix).then(|| base.powi(power)))
    });
    bytes
        .map(|bytes| bytes.ceil() as u64)
        .ok_or_else(|| "expected a size above zero, such as 2GB or 512MiB".to_owned())
}

/// A number above zero, times the worth of the unit that follows it.
fn quantity(text: &str, worth: impl Fn(&str) -> Option<f64>) -> Option<f64> {
    let text = text.trim().to_ascii_lowercase();
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let amount = number.trim().parse::<f64>().ok()? * worth(&text[number.len()..])?;
    (amount > 0.0).then_some(amount)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times() {
        for (text, millis) in [
            ("30", 30_000),
            ("0.5", 500),
            ("500ms", 500),
            ("2 M", 120_000),
        ] {
            assert_eq!(parse_duration(text), Ok(Duration::from_millis(millis)));
        }
        assert!(parse_duration("1e999").is_ok());
        for wrong in ["", "0", "-1", "s", "nan", "inf", "2 days", "1m30s"] {
            assert!(parse_duration(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn sizes() {
        assert_eq!(parse_size("2GB"), Ok(2_000_000_000));
        assert_eq!(parse_size("1.5 g"), Ok(1_500_000_000));
        assert_eq!(parse_size("512MiB"), Ok(512 << 20));
        assert_eq!(parse_size("4096"), Ok(4096));
        for wrong in ["", "0", "-1GB", "GB", "2iB", "2PB", "50%"] {
            assert!(parse_size(wrong).is_err(), "{wrong}");
        }
    }
}
