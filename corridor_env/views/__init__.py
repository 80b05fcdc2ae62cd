"""Every table, sentence, figure and animation that presents a result.

A result's `*_text.py` registers with `document.blocks`, and its `*_figure.py` calls
`figures.register`. Listing them here is what lets the result print and plot itself.
"""

from corridor_env.views import (  # noqa: F401
    audit_text,
    comparison_figure,
    comparison_text,
    differences_figure,
    frontier_figure,
    frontier_text,
    latex,
    load_curve_figure,
    load_curve_text,
    manipulation_figure,
    manipulation_text,
    plan_figure,
    plan_text,
    report_details_text,
    report_figure,
    report_text,
    reproduction_figure,
    reproduction_text,
    score_figure,
    score_text,
    traffic_figure,
)
