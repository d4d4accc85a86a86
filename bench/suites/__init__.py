"""The suites, in the order of the page. To add one, write its `Suite` and list it here."""

from bench.suites import (
    cyclic,
    engines,
    example,
    first_order,
    giant,
    hard,
    loading,
    ordinary,
    probability,
    quadratic,
    ranges,
    scaling,
    settling,
    written,
)

SUITES = [
    first_order.SUITE,
    ordinary.SUITE,
    quadratic.SUITE,
    cyclic.SUITE,
    giant.SUITE,
    hard.SUITE,
    probability.SUITE,
    ranges.SUITE,
    settling.SUITE,
    written.SUITE,
    loading.SUITE,
    scaling.SUITE,
    engines.SUITE,
    example.SUITE,
]
