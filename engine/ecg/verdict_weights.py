"""Layer widths, and weights in thousandths. Written by `python -m tests.benchmarks.fit_verdict`."""

ONE_LEAD = (
    (6, 1),
    """
-5636 -6258 -5360 -5762 -1598 -5876 12894
""",
)

MANY_LEADS = (
    (5, 1),
    """
-7301 55 1863 -11448 -5994 5102
""",
)
