//! End-to-end tests of the `drover` command. One binary, since each costs a link.

mod bmc;
mod compare;
mod compiler;
mod empty_success;
mod expectations;
mod explain;
mod files;
mod foata;
mod generate;
mod herd;
mod inputs;
mod language;
mod layout;
mod limits;
mod models;
mod processors;
mod refine;
mod repair;
mod run;
mod shards;
mod speed;
mod stopping;
mod support;
mod verify;
