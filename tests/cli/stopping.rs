//! Runs that end early: time-outs, Ctrl-C and output that goes nowhere.

use serde_json::json;

use crate::support::{Folder, SB, endless};

#[test]
fn a_time_out_is_named_and_gives_no_answer() {
    let folder = Folder::new();
    folder.write("t/a.yaml", endless()).write("t/b.litmus", SB);
    let run = folder.drover("run --timeout 0.5 t").exits(3).says("endless under sc timed out");
    assert_eq!(run.says("1 timed out").test_names(), ["SB"]);
    let run = folder.drover("run --timeout 0.5 --format json t").exits(3);
    assert_eq!(run.field("status"), json!(["timeout", "ok"]));
    assert_eq!(run.field("executions"), json!([null, 4]));
}

#[test]
fn a_search_that_times_out_says_where_it_was() {
    let run = Folder::new().drover("compare sc sc --search 8 --timeout 0.2").exits(3);
    run.says("error: among the programs of ").says("timed out");
}

#[cfg(unix)]
mod unix {
    use std::io::{BufRead, BufReader, Read};
    use std::process::{Child, Command, Stdio};

    use crate::support::{Folder, Run, SB, endless, program};

    #[test]
    fn ctrl_c_leaves_a_valid_log() {
        let folder = Folder::new();
        folder.write("t/a.litmus", SB).write("t/b.yaml", endless());
        let mut command = folder.command("run --timeout 60 t");
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (mut stdout, mut log) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        stdout.read_line(&mut log).unwrap();
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
        stdout.read_to_string(&mut log).unwrap();
        Run::from(child.wait_with_output().unwrap()).exits(130).says("interrupted");
        assert!(!log.contains("endless"));
        folder.write("log", log).drover("run --expect log t/a.litmus").exits(0);
    }

    fn terminate(child: &Child) {
        Command::new("sh").args(["-c", &format!("kill -TERM {}", child.id())]).status().unwrap();
    }

    /// Nobody reads the result, so without the signal this run would never end.
    #[test]
    fn a_signal_ends_a_run_in_the_middle_of_a_large_result() {
        let folder = Folder::new();
        let mut threads = vec!["r0 := [x]"; 14];
        threads.push("[x] := 1");
        let shown =
            (0..14).map(|thread| format!("{thread}:r0=0")).collect::<Vec<_>>().join(" /\\ ");
        folder.write("t.yaml", program(&threads, &format!("exists: {shown}")));
        let mut command = folder.command("run --format json t.yaml");
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        terminate(&child);
        assert_eq!(child.wait().unwrap().code(), Some(143));
    }

    #[test]
    fn a_signal_to_bmc_ends_its_solver() {
        use std::os::unix::fs::PermissionsExt;
        let folder = Folder::new();
        folder
            .write("sb.litmus", SB)
            .write("bin/z3", "#!/bin/sh\necho $$ > started\nexec sleep 600\n");
        std::fs::set_permissions(folder.path("bin/z3"), PermissionsExt::from_mode(0o755)).unwrap();
        Command::new("mkfifo").arg(folder.path("started")).status().unwrap();
        let path = format!("{}:{}", folder.path("bin").display(), std::env::var("PATH").unwrap());
        let mut child = folder.command("bmc sb.litmus").env("PATH", path).spawn().unwrap();
        let solver = folder.read("started");
        terminate(&child);
        assert_eq!(child.wait().unwrap().code(), Some(143));
        let probe = Command::new("sh").args(["-c", &format!("kill -0 {solver}")]).output().unwrap();
        assert!(!probe.status.success(), "the solver is still running");
    }

    #[test]
    fn a_closed_pipe_ends_quietly() {
        let folder = Folder::new();
        folder.write("t/a.litmus", SB).write("t/b.yaml", endless());
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = Run::from(folder.command("run --timeout 60 t").stdout(writer).output().unwrap());
        assert_eq!(run.exits(0).stderr, "");
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_failed_write_is_an_error() {
        let folder = Folder::new();
        folder.write("sb.litmus", SB);
        for arguments in ["run sb.litmus", "models"] {
            let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
            Run::from(folder.command(arguments).stdout(full).output().unwrap())
                .exits(2)
                .says("cannot write");
        }
    }
}
