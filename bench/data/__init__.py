"""Seeded generators. Each returns a `Dataset`, which is cached under a name made of its options."""
