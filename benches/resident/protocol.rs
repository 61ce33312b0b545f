//! How the harness talks to an index in memory. `benches/README.md` describes the lines.

use std::error::Error;
use std::fs;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::time::{Duration, Instant};

use rayon::ThreadPoolBuilder;

pub type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// An index of one text. Offsets count bytes from the start of that text.
pub trait Engine: Sync {
    /// The memory that the index takes.
    fn bytes(&self) -> Result<u64>;

    fn count(&self, pattern: &[u8]) -> Result<u64>;

    /// Runs on every thread of the current rayon pool.
    fn count_many(&self, patterns: &[&[u8]]) -> Result<Vec<u64>>;

    /// The offsets of all the hits, in any order.
    fn locate(&self, patterns: &[&[u8]]) -> Result<Timed>;

    /// The bytes of all the ranges, end to end.
    fn extract(&self, _ranges: &[Range<u64>]) -> Result<Timed> {
        Err("this index cannot extract".into())
    }

    fn save(&self, _path: &str) -> Result<()> {
        Err("this index cannot be saved".into())
    }
}

/// Answers, and the time that they took.
pub struct Timed {
    pub elapsed: Duration,
    pub answers: Vec<u64>,
}

/// The result of `work` and the time that it took.
pub fn clock<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, Duration)> {
    let start = Instant::now();
    Ok((work()?, start.elapsed()))
}

pub fn timed(work: impl FnOnce() -> Result<Vec<u64>>) -> Result<Timed> {
    clock(work).map(|(answers, elapsed)| Timed { elapsed, answers })
}

/// Reports how long the index took to build or load, then answers requests until they end.
pub fn serve(engine: &dyn Engine, start_up: Duration) -> Result<()> {
    let pools = [
        ThreadPoolBuilder::new().num_threads(1).build()?,
        ThreadPoolBuilder::new().num_threads(2).build()?,
    ];
    reply(&Timed { elapsed: start_up, answers: Vec::new() })?;
    for request in io::stdin().lines() {
        let request = request?;
        let (verb, path) = request.split_once(' ').unwrap_or((&request, ""));
        let pool = &pools[usize::from(verb == "count_many_2")];
        reply(&pool.install(|| answer(engine, verb, path))?)?;
    }
    Ok(())
}

fn answer(engine: &dyn Engine, verb: &str, path: &str) -> Result<Timed> {
    match verb {
        "bytes" => return timed(|| Ok(vec![engine.bytes()?])),
        "save" => return timed(|| engine.save(path).map(|()| Vec::new())),
        _ => {}
    }
    let file = fs::read(path)?;
    let lines: Vec<&[u8]> = file.split(|&byte| byte == b'\n').filter(|l| !l.is_empty()).collect();
    match verb {
        "count" => timed(|| lines.iter().map(|pattern| engine.count(pattern)).collect()),
        "count_many" | "count_many_2" => timed(|| engine.count_many(&lines)),
        "locate" => engine.locate(&lines),
        "extract" => engine.extract(&lines.into_iter().map(range).collect::<Result<Vec<_>>>()?),
        _ => Err(format!("unknown request '{verb}'").into()),
    }
}

fn range(line: &[u8]) -> Result<Range<u64>> {
    let (start, end) = str::from_utf8(line)?.split_once(' ').ok_or("a range is 'START END'")?;
    Ok(start.parse()?..end.parse()?)
}

fn reply(timed: &Timed) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    write!(out, "{}", timed.elapsed.as_secs_f64())?;
    for answer in &timed.answers {
        write!(out, " {answer}")?;
    }
    writeln!(out)?;
    out.flush()
}
