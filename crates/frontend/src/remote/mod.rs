//! The statements that let another engine do the scans and joins.
