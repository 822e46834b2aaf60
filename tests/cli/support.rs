//! A scratch folder to run `drover` in, and some small tests to put there.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub const SB: &str = "X86 SB
{ x=0; y=0; }
 P0          | P1          ;
 MOV [x],$1  | MOV [y],$1  ;
 MOV EAX,[y] | MOV EAX,[x] ;
exists (0:EAX=0 /\\ 1:EAX=0)
";

pub fn sb_named(name: &str) -> String {
    SB.replace("X86 SB", &format!("X86 {name}"))
}

/// A YAML program with these threads, and then `rest`.
pub fn program(threads: &[&str], rest: &str) -> String {
    let block = |code: &&str| format!("  - |\n    {}\n", code.replace('\n', "\n    "));
    format!("threads:\n{}{rest}\n", threads.iter().map(block).collect::<String>())
}

/// A test that no one will see finish, with a single column so that it takes little memory.
pub fn endless() -> String {
    let thread = "r0 := [m]\nr1 := [x]\n[x] := r0 + 1\n[m] := r1 + 1";
    program(&[thread; 14], "name: endless\nexists: x=0")
}

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    /// With a copy of the project's `programs/`, less the one large test.
    pub fn with_programs() -> Folder {
        let folder = Folder::new();
        for file in Path::new(env!("CARGO_MANIFEST_DIR")).join("programs").read_dir().unwrap() {
            let file = file.unwrap();
            let name = format!("programs/{}", file.file_name().display());
            if name != "programs/4mp.yaml" {
                folder.write(&name, std::fs::read(file.path()).unwrap());
            }
        }
        folder
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Folder {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// `arguments` are split at blanks.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_drover"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    pub fn drover(&self, arguments: &str) -> Run {
        self.drover_reading(arguments, "")
    }

    pub fn drover_reading(&self, arguments: &str, input: &str) -> Run {
        let mut command = assert_cmd::Command::from_std(self.command(arguments));
        command.write_stdin(input).output().unwrap().into()
    }
}

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<std::process::Output> for Run {
    fn from(output: std::process::Output) -> Run {
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Run { status: output.status.code(), stdout, stderr }
    }
}

impl Run {
    #[track_caller]
    pub fn exits(self, status: i32) -> Run {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Run {
        assert!(self.stdout.contains(text), "no {text:?} in:\n{}", self.stdout);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Run {
        assert!(self.stderr.contains(text), "no {text:?} in:\n{}", self.stderr);
        self
    }

    /// The herd log without its times.
    pub fn log(&self) -> String {
        self.stdout.split_inclusive('\n').filter(|line| !line.starts_with("Time ")).collect()
    }

    pub fn test_names(&self) -> Vec<&str> {
        self.stdout
            .lines()
            .filter_map(|line| line.strip_prefix("Test ")?.split(' ').next())
            .collect()
    }

    /// The JSON objects without their times.
    pub fn json(&self) -> Vec<Value> {
        let object = |line| {
            let mut object: Value = serde_json::from_str(line).unwrap();
            assert!(object.as_object_mut().unwrap().remove("seconds").is_some());
            object
        };
        self.stdout.lines().map(object).collect()
    }

    /// One field of each JSON object, as an array.
    pub fn field(&self, name: &str) -> Value {
        self.json().iter().map(|object| object[name].clone()).collect()
    }
}
