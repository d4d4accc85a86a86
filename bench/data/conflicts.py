"""How many rows conflict, and in blocks of what size."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bench.data.files import Ints, Rng

LARGEST_SKEWED_BLOCK = 1000


@dataclass(frozen=True)
class Conflicts:
    share: float = 0.1
    """The share of rows that have a rival with the same key."""
    block: int | Literal["skewed"] = 2

    def __str__(self) -> str:
        return f"share{self.share:.4g}-blocks-{self.block}"

    def key_share(self) -> float:
        """The share of keys in conflict, for blocks of a fixed size."""
        return self.share / (self.share + int(self.block) * (1 - self.share))

    def draw(self, count: int, rng: Rng) -> Ints:
        """Sizes of blocks in conflict. Skewed ones follow Zipf's law with exponent 2."""
        if self.block == "skewed":
            return np.minimum(1 + rng.zipf(2.0, count), LARGEST_SKEWED_BLOCK)
        return np.full(count, self.block)

    def sizes(self, rows: int, rng: Rng) -> Ints:
        """The sizes of all blocks of a table, in random order."""
        drawn = self.draw(rows // 2, rng)
        drawn = drawn[np.cumsum(drawn) <= round(rows * self.share)]
        return rng.permutation(np.concatenate([drawn, np.ones(rows - drawn.sum(), np.int64)]))


CENTRE = Conflicts()
ONE_KEY_IN_TWENTY = Conflicts(share=2 / 21)
SHARES = {"1pct": Conflicts(share=0.01), "50pct": Conflicts(share=0.5)}
VARIATIONS = SHARES | {"blocks10": Conflicts(block=10), "skewed": Conflicts(block="skewed")}
"""One factor at a time, around the centre."""


def positions(sizes: Ints) -> Ints:
    """Each row's position within its run: sizes 2, 3 give 0, 1, 0, 1, 2."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
