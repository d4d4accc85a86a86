//! Blocks, folds and joins over Arrow columns, on every core.
