//! The Rust peers and baselines of fmstore's benchmark, which `benches/run` drives.

mod fm_index_peer;
mod genedex_peer;
#[path = "../../resident/protocol.rs"]
mod protocol;
mod quadrank_peer;
mod scan;
mod sorting;
mod suffix_array;

use std::{env, fs};

use genedex::text_with_rank_support::{
    Block64, CondensedTextWithRankSupport, FlatTextWithRankSupport,
};
use quadrank::{QuadRank16, QuadRank64};
use rayon::prelude::*;

use fm_index_peer::FmIndexPeer;
use genedex_peer::Genedex;
use protocol::{Engine, Result, clock, serve};
use quadrank_peer::QuadFm;
use scan::Scan;
use suffix_array::SuffixArray;

type Condensed = Genedex<CondensedTextWithRankSupport<i32, Block64>>;
type Flat = Genedex<FlatTextWithRankSupport<i32, Block64>>;

const SAMPLE_RATE: usize = 16;

const USAGE: &str = "usage: fmstore-peers KIND build TEXT | KIND load INDEX | libsais FILE...";

/// A batch, for the peers that have no call for one.
fn count_each(engine: &dyn Engine, patterns: &[&[u8]]) -> Result<Vec<u64>> {
    patterns.par_iter().map(|pattern| engine.count(pattern)).collect()
}

fn build(kind: &str, text: Vec<u8>) -> Result<Box<dyn Engine>> {
    Ok(match kind {
        "genedex" => Box::new(Condensed::build(&text, text.len() / 4)),
        "genedex-flat" => Box::new(Flat::build(&text, text.len())),
        "quadrank" => Box::new(QuadFm::<QuadRank16>::build(&text, text.len() / 4)?),
        "quadrank-wide" => Box::new(QuadFm::<QuadRank64>::build(&text, text.len())?),
        "fm-index" => Box::new(FmIndexPeer::build(text)?),
        "suffix-array" => Box::new(SuffixArray::build(text)?),
        "scan" => Box::new(Scan { text }),
        _ => return Err(format!("unknown kind '{kind}'").into()),
    })
}

fn load(kind: &str, path: &str) -> Result<Box<dyn Engine>> {
    Ok(match kind {
        "genedex" => Box::new(Condensed::load(path)?),
        "genedex-flat" => Box::new(Flat::load(path)?),
        _ => return Err(format!("'{kind}' cannot be loaded").into()),
    })
}

fn main() -> Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(2).build_global()?;
    let arguments: Vec<String> = env::args().skip(1).collect();
    let (engine, elapsed) = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["libsais", ref files @ ..] => {
            println!("{}", sorting::time_sorting(files)?.as_secs_f64());
            return Ok(());
        }
        [kind, "build", path] => {
            let text = fs::read(path)?;
            clock(|| build(kind, text))?
        }
        [kind, "load", path] => clock(|| load(kind, path))?,
        _ => return Err(USAGE.into()),
    };
    serve(&*engine, elapsed)
}
