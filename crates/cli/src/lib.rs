//! The eitherway command line.
