//! Tests of the real binary. They are one program, so that it is linked once.

mod accuracy;
mod agreement;
mod campaign;
mod daemon;
mod files;
mod paper;
mod plan;
mod receivers;
mod reconstruct;
mod sensors;
mod sphere;
mod support;
mod theory;
mod unit;
