//! Prints every execution of a test that a model allows.
//!
//! ```text
//! cargo run --example executions -- tso programs/sb.yaml
//! ```

use std::ops::ControlFlow;
use std::process::ExitCode;

use drover::{Error, Model, Settings, Test};

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [model, test] = &arguments[..] else {
        eprintln!("usage: executions MODEL TEST");
        return ExitCode::from(2);
    };
    show(model, test).map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}

fn show(model: &str, test: &str) -> Result<(), Error> {
    let (model, test, settings) = (Model::load(model)?, Test::load(test)?, Settings::new());
    let outcome = model.run(&test, &settings)?;
    println!("{} under {}: {} executions", test.name(), model.name(), outcome.executions());
    model.visit(&test, &settings, |execution| {
        println!("{}", execution.state());
        for (write, read) in execution.reads_from() {
            let writer = write
                .thread()
                .map_or("the initial state".to_owned(), |thread| format!("P{thread}"));
            println!("  line {}: {read} from {writer}", read.line().unwrap_or(0));
        }
        ControlFlow::Continue(())
    })
}
