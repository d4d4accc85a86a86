//! Binds SQL and rules to conjunctive queries, and prints SQL for other engines.
