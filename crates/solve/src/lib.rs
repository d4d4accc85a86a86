//! Certainty, probability, counts and ranges from lineage.
