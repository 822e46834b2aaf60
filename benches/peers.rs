//! drover beside herd7, GenMC and a hand-specialised counter, as the table of `docs/performance.md`.
//!
//! `cargo bench --bench peers [WORD]` runs the rows that have WORD in their name. The tests are in
//! the folder that `DROVER_SHARED` names, by default `../shared`. A peer that is not on PATH is
//! left out. herd7 runs kernel tests if `DROVER_KERNEL_MODEL` names a folder with the kernel's
//! `linux-kernel.cfg` and the files that it names. GenMC's data structures run if
//! `DROVER_GENMC_SOURCE` names a copy of its repository.

use std::collections::HashMap;
use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

/// Short runs are repeated for about this many seconds, and the fastest counts.
const REPEAT_FOR: f64 = 2.0;
const MOST_REPEATS: usize = 15;

const COHERENCE: &str = "acyclic po-loc | rf | co | fr\n";
const RING_MODELS: [(&str, &str); 3] = [
    ("sc", "acyclic po | rf | co | fr"),
    ("tso", "acyclic (po \\ (W * R)) | rfe | co | fr"),
    ("pso", "acyclic (po & (R * M)) | rfe | co | fr"),
];
const SUITES: [(&str, &str); 7] = [
    ("x86", "tso"),
    ("x86_64", "tso"),
    ("riscv", "riscv"),
    ("ppc", "power"),
    ("arm", "armv7"),
    ("aarch64", "aarch64"),
    ("linux", "lkmm"),
];
const NEWCOMERS_MODELS: [&str; 4] = ["ra-closure", "ra-textbook", "no-square", "causal-values"];
const FURTHER_SUITES: [(&str, &str); 4] = [
    ("aarch64-mixed", "mixed"),
    ("aarch64-vmsa", "kvm,fatal"),
    ("aarch64-mte", "memtag,precise"),
    ("aarch64-ifetch", "ifetch,fatal"),
];
const HARD: [&str; 5] = ["rcu-10", "spinlock-5", "lock-cmpxchg-4", "riscv-isa03", "riscv-wwc-lrsc"];

/// The algorithms that `verify` and GenMC prove, each with its number of threads.
const ALGORITHMS: [(&str, usize); 10] = [
    ("fetch-add", 8),
    ("cas-counter", 7),
    ("cas-lock", 8),
    ("ttas-lock", 5),
    ("ticket-lock", 8),
    ("mcs-lock", 5),
    ("seqlock", 6),
    ("treiber-stack", 6),
    ("barrier", 8),
    ("relay", 5),
];
const SYMMETRIC: [&str; 4] = ["fetch-add", "cas-counter", "cas-lock", "ticket-lock"];

type Words = Vec<String>;

enum Peer {
    Run(&'static str, Words),
    Absent,
}

struct Row {
    name: String,
    ours: Words,
    peer: Peer,
}

fn main() -> std::io::Result<()> {
    let wanted = env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let shared = env::var_os("DROVER_SHARED").map_or(PathBuf::from("../shared"), PathBuf::from);
    if !shared.is_dir() {
        eprintln!("{} is no folder: set DROVER_SHARED", shared.display());
        return Ok(());
    }
    let scratch = tempfile::tempdir()?;
    let mut peer_times: HashMap<Words, Option<f64>> = HashMap::new();
    println!(
        "| work | drover | memory | peer | peer's time | peer ÷ drover |\n|---|--:|--:|---|--:|--:|"
    );
    for Row { name, ours, peer } in
        rows(&shared, scratch.path())?.into_iter().filter(|row| row.name.contains(&wanted))
    {
        let Some(own) = seconds(&ours) else { continue };
        let peer = match peer {
            Peer::Run(label, words) => peer_times
                .entry(words.clone())
                .or_insert_with(|| seconds(&words))
                .map(|time| (label, time)),
            Peer::Absent => None,
        };
        let comparison = peer.map_or(" | | ".to_owned(), |(label, time)| {
            format!(
                "{label} | {} | {:.*}",
                duration(time),
                if time / own < 20.0 { 2 } else { 0 },
                time / own
            )
        });
        println!(
            "| {name} | {} | {} | {comparison} |",
            duration(own),
            peak_memory(&ours).unwrap_or_default()
        );
    }
    Ok(())
}

fn rows(shared: &Path, scratch: &Path) -> std::io::Result<Vec<Row>> {
    let words = |fixed: &str, paths: &[&Path]| -> Words {
        fixed
            .split(' ')
            .map(String::from)
            .chain(paths.iter().map(|path| path.display().to_string()))
            .collect()
    };
    let drover = |options: &str, test: &Path| {
        [vec![env!("CARGO_BIN_EXE_drover").to_owned()], words(&format!("run {options}"), &[test])]
            .concat()
    };
    let herd = |label, options: &str, is_kernel: bool, test: &Path| match env::var(
        "DROVER_KERNEL_MODEL",
    ) {
        _ if !is_kernel => Peer::Run(label, words(&format!("herd7{options}"), &[test])),
        Ok(folder) => Peer::Run(
            label,
            [
                words("herd7 -I", &[Path::new(&folder)]),
                words(&format!("-conf linux-kernel.cfg{options}"), &[test]),
            ]
            .concat(),
        ),
        Err(_) => Peer::Absent,
    };
    let test = |name: &str| shared.join(format!("bench/{name}.litmus"));
    let mut rows = Vec::new();
    let mut row = |name: String, ours, peer| rows.push(Row { name, ours, peer });

    for (model, _) in RING_MODELS {
        row(
            format!("5MP, {model}"),
            drover(&format!("-j1 -m {model}"), &test("5MP")),
            Peer::Run("nmp_limit", words(&format!("nmp_limit 5 {model}"), &[])),
        );
    }
    row(
        "5MP, pso, two threads".to_owned(),
        drover("-j2 -m pso", &test("5MP")),
        Peer::Run("one thread", drover("-j1 -m pso", &test("5MP"))),
    );
    for (model, axiom) in RING_MODELS {
        let cat = scratch.join(format!("ring-{model}.cat"));
        std::fs::write(
            &cat,
            format!(
                "Ring\ninclude \"cos.cat\"\n{}{axiom}\n",
                if model == "sc" { "" } else { COHERENCE }
            ),
        )?;
        let peer = Peer::Run(
            "herd7 -optace true",
            words("herd7 -optace true -model", &[&cat, &test("4MP")]),
        );
        row(format!("4MP, {model}"), drover(&format!("-j1 -m {model}"), &test("4MP")), peer);
    }
    row("4MP, generic".to_owned(), drover("-j1 -m generic", &test("4MP")), Peer::Absent);
    for model in ["aarch64", "power", "armv7", "lkmm"] {
        let ours = drover(&format!("-j1 -m {model}"), &test("4MP"));
        row(
            format!("4MP, {model}"),
            ours,
            Peer::Run("riscv", drover("-j1 -m riscv", &test("4MP"))),
        );
    }
    for model in NEWCOMERS_MODELS {
        let file = shared.join(format!("bench/models/{model}.chr")).display().to_string();
        let ours = [drover("-j1", &test("4MP")), vec!["-m".to_owned(), file]].concat();
        row(format!("4MP, {model}.chr"), ours, Peer::Absent);
    }
    for (suite, model) in SUITES {
        let (tests, list) = listed(&shared.join("corpus"), suite, scratch)?;
        row(
            format!("suite {suite}"),
            drover(&format!("-j1 -m {model}"), &tests),
            herd("herd7", "", model == "lkmm", &list),
        );
    }
    for (suite, variants) in FURTHER_SUITES {
        let (tests, list) = listed(&shared.join("frontier"), suite, scratch)?;
        let peer = herd("herd7", &format!(" -variant {variants}"), false, &list);
        row(format!("suite {suite}"), drover(&format!("-j1 --variant {variants}"), &tests), peer);
    }
    let gpus = [("ptx", ""), ("vulkan", ""), ("vulkan", " --verdict"), ("vulkan-races", "")];
    for (suite, option) in gpus {
        let (tests, _) = listed(&shared.join("frontier"), suite, scratch)?;
        row(
            format!("suite {suite}{option}"),
            drover(&format!("-j1{option}"), &tests),
            Peer::Absent,
        );
    }
    let hard = |name: &str| test(&format!("hard/{name}"));
    for name in HARD {
        row(
            format!("hard {name}"),
            drover("-j1", &hard(name)),
            herd("herd7", "", !name.starts_with("riscv"), &hard(name)),
        );
    }
    for name in ["rcu-16", "rcu-19", "lock-xchg-4", "lock-cmpxchg-5"] {
        row(format!("hard {name}"), drover("-j1", &hard(name)), Peer::Absent);
    }
    for (name, options, test) in [
        ("16MP, tso", " -m tso", test("16MP")),
        ("rcu-16", "", hard("rcu-16")),
        ("rcu-19", "", hard("rcu-19")),
    ] {
        row(
            format!("verdict {name}"),
            drover(&format!("-j1 --verdict{options}"), &test),
            Peer::Absent,
        );
    }
    rows.extend(proofs(shared, scratch)?);
    Ok(rows)
}

/// A suite's folder of tests, and a list of them for herd7.
fn listed(corpus: &Path, suite: &str, scratch: &Path) -> std::io::Result<(PathBuf, PathBuf)> {
    let (tests, list) =
        (corpus.join(suite).join("tests").canonicalize()?, scratch.join(format!("@{suite}")));
    let names = tests.read_dir()?.map(|file| Ok(format!("{}\n", file?.path().display())));
    std::fs::write(&list, names.collect::<std::io::Result<String>>()?)?;
    Ok((tests, list))
}

fn proofs(shared: &Path, scratch: &Path) -> std::io::Result<Vec<Row>> {
    let written = |name: &str, threads: usize, form: &str| -> std::io::Result<String> {
        let mut printer = Command::new(shared.join("bench/algorithm"));
        let text = printer.args([name, &threads.to_string(), form]).output()?.stdout;
        let path = scratch.join(format!("{name}-{threads}.{form}"));
        std::fs::write(&path, text)?;
        Ok(path.display().to_string())
    };
    let command = |program: &str, options: &str, file: String| -> Words {
        [program].into_iter().chain(options.split(' ')).map(String::from).chain([file]).collect()
    };
    let drover = |options, file| command(env!("CARGO_BIN_EXE_drover"), options, file);
    let mut rows = Vec::new();
    for (name, threads) in ALGORITHMS {
        let options = "--rc11 --disable-estimation --disable-sr";
        rows.push(Row {
            name: format!("proof {name} {threads}"),
            ours: drover("verify -j1 -m rc11 --no-symmetry", written(name, threads, "litmus")?),
            peer: Peer::Run("GenMC", command("genmc", options, written(name, threads, "c")?)),
        });
        rows.push(Row {
            name: format!("proof {name} {threads}, from C"),
            ours: drover("verify -j1 -m rc11 --no-symmetry", written(name, threads, "c")?),
            peer: Peer::Run("GenMC", command("genmc", options, written(name, threads, "c")?)),
        });
    }
    for name in SYMMETRIC {
        let ours = drover("verify -j1 -m rc11", written(name, 12, "litmus")?);
        rows.push(Row {
            name: format!("proof {name} 12, with symmetry"),
            ours,
            peer: Peer::Absent,
        });
    }
    let ours = drover("run -j1 -m rc11", written("mcs-lock", 3, "litmus")?);
    rows.push(Row { name: "run mcs-lock 3".to_owned(), ours, peer: Peer::Absent });
    if let Some(source) = env::var_os("DROVER_GENMC_SOURCE") {
        rows.extend(data_structures(Path::new(&source))?);
    }
    Ok(rows)
}

/// The first variant of each, with the first options and flags that GenMC's own tests give it.
fn data_structures(source: &Path) -> std::io::Result<Vec<Row>> {
    let sorted = |folder: PathBuf| -> std::io::Result<Vec<PathBuf>> {
        let mut paths =
            folder.read_dir()?.map(|it| Ok(it?.path())).collect::<std::io::Result<Vec<_>>>()?;
        paths.sort();
        Ok(paths)
    };
    let mut rows = Vec::new();
    for folder in sorted(source.join("tests/correct/data-structures"))? {
        let Some(file) = sorted(folder.join("variants"))?.into_iter().next() else { continue };
        let arguments = std::fs::read_to_string(folder.join("args.rc11.mo.in")).unwrap_or_default();
        let (options, flags) =
            arguments.lines().next().and_then(|it| it.split_once('|')).unwrap_or_default();
        let words = |text: &str| text.split_whitespace().map(String::from).collect::<Words>();
        let (root, file) = (source.display(), vec![file.display().to_string()]);
        let flags = words(flags)
            .into_iter()
            .map(|it| it.replace("-I./", &format!("-I{root}/")))
            .collect::<Words>();
        let drover =
            [vec![env!("CARGO_BIN_EXE_drover").to_owned()], words("verify -j1 --no-symmetry")]
                .concat();
        let genmc = words(&format!(
            "genmc --rc11 --disable-estimation --disable-sr {} --",
            options.replace("-disable-sr", "")
        ));
        rows.push(Row {
            name: format!("data structure {}", folder.file_name().unwrap_or_default().display()),
            ours: [
                drover,
                file.clone(),
                vec![
                    "--".to_owned(),
                    format!("-I{root}/include"),
                    "-D__CONFIG_GENMC_INODE_DATA_SIZE=32".to_owned(),
                ],
                flags.clone(),
            ]
            .concat(),
            peer: Peer::Run("GenMC", [genmc, flags, file].concat()),
        });
    }
    Ok(rows)
}

/// The time of the whole process, with its output discarded. `None` if it cannot be started.
fn seconds(words: &[String]) -> Option<f64> {
    let mut times: Vec<f64> = Vec::new();
    while times.len() < MOST_REPEATS && times.iter().sum::<f64>() < REPEAT_FOR {
        let started = Instant::now();
        Command::new(&words[0])
            .args(&words[1..])
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .status()
            .ok()?;
        times.push(started.elapsed().as_secs_f64());
    }
    times.into_iter().reduce(f64::min)
}

/// Needs GNU time.
fn peak_memory(words: &[String]) -> Option<String> {
    let run =
        Command::new("time").args(["-f", "%M"]).args(words).stdout(Stdio::null()).output().ok()?;
    let kilobytes: u64 = String::from_utf8_lossy(&run.stderr).lines().last()?.parse().ok()?;
    Some(format!("{} MB", kilobytes.div_ceil(1024)))
}

fn duration(seconds: f64) -> String {
    match seconds {
        ..0.02 => format!("{:.1} ms", 1000.0 * seconds),
        ..1.0 => format!("{:.0} ms", 1000.0 * seconds),
        _ => format!("{seconds:.1} s"),
    }
}
