//! drover tells which executions of a small concurrent program a memory model allows.
#![allow(dead_code, unused_imports)]

mod litmus;
mod model;
mod outcome;
mod program;
mod search;
mod source;
