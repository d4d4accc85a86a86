"""Certain answers to SQL over tables whose primary keys are violated.

When several rows share a key, an answer is *certain* if it holds whichever of them is right, and
*possible* if it holds for some choice::

    import eitherway

    answers = eitherway.query(
        "SELECT name FROM customers WHERE country = 'NO'",
        tables={"customers": "customers.csv"},
        keys={"customers": ["id"]},
    )
"""

from eitherway._answers import Answers
from eitherway._api import (
    check,
    dbt,
    explain,
    query,
    query_spark,
    report,
    resolve,
    rewrite,
    triage,
    why,
)
from eitherway._errors import (
    BudgetError,
    DataError,
    DataWarning,
    EngineError,
    Error,
    LimitError,
    MemoryLimitError,
    QueryError,
    TimeLimitError,
    UsageError,
)
from eitherway._findings import Conflicts, Explanation, Report, Resolution, Stability, Triage, Why
from eitherway._native import VERSION

__version__ = VERSION
del VERSION

__all__ = [
    "Answers",
    "BudgetError",
    "Conflicts",
    "DataError",
    "DataWarning",
    "EngineError",
    "Error",
    "Explanation",
    "LimitError",
    "MemoryLimitError",
    "QueryError",
    "Report",
    "Resolution",
    "Stability",
    "TimeLimitError",
    "Triage",
    "UsageError",
    "Why",
    "check",
    "dbt",
    "explain",
    "query",
    "query_spark",
    "report",
    "resolve",
    "rewrite",
    "triage",
    "why",
]

# Tracebacks, help() and pickles then use the public names.
for _name in __all__:
    globals()[_name].__module__ = __name__
