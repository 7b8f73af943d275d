//! `quietzone reconstruct`, and the folder of results.

mod command;
mod report;
mod room;
