//! The native module of the eitherway Python package.
