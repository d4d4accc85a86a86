"""Makes docs/report.png: the top of the report on the tables in examples/, as Chromium shows it.

python scripts/report_picture.py [BINARY]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WIDTH, HEIGHT = 900, 1072
QUERY = """SELECT country, sum(amount) AS revenue
FROM orders JOIN customers ON customers.id = orders.customer
WHERE status = 'paid' GROUP BY country ORDER BY country"""


def main() -> None:
    binary = Path(sys.argv[1] if sys.argv[1:] else ROOT / "target/debug/eitherway").resolve()
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder) / "report.html"
        report = [str(binary), "report", "-o", str(page), QUERY]
        subprocess.run(report, cwd=ROOT / "examples", check=True)
        chromium = [
            "chromium",
            "--headless",
            "--disable-gpu",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--hide-scrollbars",
            f"--user-data-dir={folder}/profile",
            # Chromium refuses to start its sandbox as root.
            *(["--no-sandbox"] if os.geteuid() == 0 else []),
            f"--window-size={WIDTH},{HEIGHT}",
            f"--screenshot={ROOT / 'docs/report.png'}",
            page.as_uri(),
        ]
        subprocess.run(chromium, check=True, capture_output=True, timeout=180)


if __name__ == "__main__":
    main()
