//! Tests of reading configs.
