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

#[cfg(unix)]
mod unix {
    use std::io::{BufRead, BufReader, Read};
    use std::process::{Command, Stdio};

    use crate::support::{Folder, Run, SB, endless};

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
