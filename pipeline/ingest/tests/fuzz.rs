//! Fuzzes the parsers written here: no panic, no hang, no runaway allocation.
//!
//! A mutant that ends in a way not seen before is bred from, which leads past the first checks.
//! `LOADSPEC_FUZZ_RUNS` sets the number of mutants of each sample.

use std::alloc::{GlobalAlloc, Layout, System};
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use fastrand::Rng;
use loadspec_ingest::{Batch, Input, Log, ReadError, ReadOptions, Role, TimeChoice};

const MAX_ALLOCATION: usize = 128 << 20;
/// No sample holds a thousandth of these, even compressed.
const MAX_ROWS: usize = 10_000_000;
const HANG: Duration = Duration::from_secs(120);
const ENDINGS: [&str; 9] = ["mf4", "mdf", "tdms", "rsp", "ulg", "mat", "lvm", "gz", "zst"];

static LARGEST: AtomicUsize = AtomicUsize::new(0);

struct Watched;

#[allow(unsafe_code)]
// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST.fetch_max(layout.size(), Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, at: *mut u8, layout: Layout) {
        // SAFETY: `at` came from `System.alloc` with this layout.
        unsafe { System.dealloc(at, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watched = Watched;

fn samples() -> Vec<(String, Vec<u8>)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/loggers");
    let mut samples: Vec<_> = (std::fs::read_dir(folder).unwrap())
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .filter(|name| ENDINGS.iter().any(|end| name.ends_with(end)) && !name.contains("v73"))
        .map(|name| {
            let path = format!("{}/../../fixtures/loggers/{name}", env!("CARGO_MANIFEST_DIR"));
            (name, std::fs::read(path).unwrap())
        })
        .collect();
    samples.sort();
    let text = |head: &str, row: fn(usize) -> String| -> String {
        [head.to_owned()].into_iter().chain((10..60).map(row)).collect()
    };
    let plain =
        text("time [s],load [Nm],gear\n", |at| format!("{at}.5,-{}e1,D{}\n", at % 7, at % 3));
    let german = text("Rig 4\r\n\r\nZeit;Moment;\r\n;Nm;\r\n", |at| {
        format!("31.12.2025 23:59:{at},250;\"{},5\";\r\n", at % 9)
    });
    let spaced = text("", |at| format!("  23:59:{at}   {}.25  NaN\r", at % 5));
    let wide = "\u{feff}".encode_utf16().chain(german.encode_utf16()).flat_map(u16::to_le_bytes);
    samples.push(("wide.txt".to_owned(), wide.collect()));
    let texts = [("plain.csv", plain), ("german.csv", german), ("spaced.txt", spaced)];
    samples.extend(texts.map(|(name, text)| (name.to_owned(), text.into_bytes())));
    samples
}

fn mutate(bytes: &mut Vec<u8>, random: &mut Rng) {
    if bytes.len() < 16 {
        return;
    }
    let len = bytes.len();
    let near = random.usize(..len.min(2000));
    let at = [near, len - 1 - near, random.usize(..len)][random.usize(..3)].min(len - 8);
    let extreme = [0, 1, u64::MAX, u64::MAX >> 1, 1 << 31, 1 << 40, len as u64][random.usize(..7)];
    let (width, from) = (1 << random.usize(..4), random.usize(..=len - 8));
    match random.usize(..16) {
        0 => bytes.truncate(at),
        1 => drop(bytes.drain(at..at + width)),
        2 => bytes.insert(at, b"\n\r\",;\t .-e:9"[random.usize(..12)]),
        3..6 => bytes[at] ^= 1 << random.usize(..8),
        6..8 => bytes[at] = random.u8(..),
        8 => bytes[at] = random.u8(b'0'..=b'9'),
        // Links and lengths are mostly aligned, and one taken from elsewhere makes loops.
        9..12 => bytes.copy_within(from / 8 * 8..from / 8 * 8 + 8, at / 8 * 8),
        _ => bytes[at / width * width..][..width].copy_from_slice(&extreme.to_le_bytes()[..width]),
    }
}

/// Reads every column, as a load and as a state beside the last column.
fn read(path: &Path) -> Vec<String> {
    let log = match Log::open(path, &ReadOptions::default()) {
        Ok(log) => log,
        Err(error) => return vec![error.to_string()],
    };
    let drain = |inputs: &[Input]| -> Result<(), ReadError> {
        let selection = log.select(inputs, &TimeChoice::Automatic, false)?;
        let (mut batch, mut rows) = (Batch::default(), 0);
        for part in 0..selection.parts() {
            let mut reading = selection.rows(part, &[0, 1][..inputs.len()])?;
            while reading.next(&mut batch)? {
                rows += batch.rows;
                assert!(rows < MAX_ROWS, "rows without end");
            }
        }
        Ok(())
    };
    let last = Input { column: log.columns.len() - 1, role: Role::Load };
    (0..log.columns.len().min(24))
        .flat_map(|column| {
            let [load, state] = [Role::Load, Role::State].map(|role| Input { column, role });
            [drain(&[load]), drain(&[last, state])]
        })
        .filter_map(|result| result.err().map(|error| error.to_string()))
        .chain(log.warnings())
        .collect()
}

/// The words of a message, without the names and numbers in it.
fn kind(message: &str) -> String {
    message.split('"').step_by(2).flat_map(str::chars).filter(char::is_ascii_lowercase).collect()
}

#[test]
fn no_mutant_panics_hangs_or_allocates_by_a_false_length() {
    let runs = std::env::var("LOADSPEC_FUZZ_RUNS").map_or(100, |runs| runs.parse().unwrap());
    let (beat, beats) = channel::<PathBuf>();
    let fuzzer = std::thread::spawn(move || {
        let (mut random, mut faults, samples) = (Rng::with_seed(6), Vec::new(), samples());
        for (name, sound) in &samples {
            let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("mutant-{name}"));
            let (mut parents, mut seen) = (vec![sound.clone()], HashSet::new());
            for run in 0..runs {
                let mut bytes = parents[random.usize(..parents.len()) * (run % 2)].clone();
                (0..1 << random.usize(..4)).for_each(|_| mutate(&mut bytes, &mut random));
                std::fs::write(&path, &bytes).unwrap();
                beat.send(path.clone()).unwrap();
                LARGEST.store(0, Relaxed);
                match std::panic::catch_unwind(|| read(&path)) {
                    Ok(endings) if LARGEST.load(Relaxed) <= MAX_ALLOCATION => {
                        if endings.iter().filter(|ending| seen.insert(kind(ending))).count() > 0 {
                            parents.push(bytes);
                        }
                    }
                    _ => {
                        let kept = path.with_file_name(format!("fault-{run}-{name}"));
                        std::fs::write(&kept, bytes).unwrap();
                        faults.push((kept, LARGEST.load(Relaxed)));
                        break;
                    }
                }
            }
        }
        println!("{runs} mutants of each of {} samples", samples.len());
        faults
    });
    let mut latest = PathBuf::new();
    loop {
        match beats.recv_timeout(HANG) {
            Ok(path) => latest = path,
            Err(RecvTimeoutError::Timeout) => panic!("reading {} hangs", latest.display()),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    assert_eq!(fuzzer.join().unwrap(), [], "these files, with their largest allocation");
}
