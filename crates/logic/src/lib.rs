//! Attack graphs, complexity classes and plans of conjunctive queries.
