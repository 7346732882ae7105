"""The search for the best service, as sheets with a native chart."""

from __future__ import annotations

import math

from xlcrc.analysis.reports import Optimum
from xlcrc.sheets.sheet import MONEY, Chart, Series, Sheet
from xlcrc.start_up import pd
from xlcrc.workbook.reports.tables import DataSheet, ReportSheet

MOST_PLOTTED, MOST_LISTED = 4000, 15


def portfolio_sheets(optimum: Optimum) -> list[Sheet]:
    note = "Computed by Python, so not live. The ICERs within each topic are on Summary."
    report = ReportSheet(
        "Best_service", "The best service", note, optimum.notes, optimum.warnings, optimum._terms
    )
    data = DataSheet("Best_service_data")
    report.table("What it changes", pd.DataFrame({"option": optimum.best or ["nothing"]}))
    report.table(
        "Per person, over the comparator", optimum.confirmation.drop(columns=["options", "effect"])
    )
    for line in optimum.verdict():
        report.remark(line)
    report.add_charts([_cloud(optimum, data)])
    simplest = optimum.configurations.sort_values("options", key=lambda names: names.str.len())
    ranked = simplest.sort_values(["within_budget", "effect"], ascending=False)
    best = ranked.drop_duplicates(["cost", "effect"]).head(MOST_LISTED)
    report.table("The best in the search", best.drop(columns=["cost", "effect"]))
    names = optimum.pairs[["investment", "disinvestment"]].to_numpy()
    pairs = optimum.pairs.assign(pair=[" + ".join(both) for both in names])
    shown = pairs[["pair", *optimum.pairs.columns[2:]]].head(MOST_LISTED)
    report.table(f"Investment with disinvestment: the best of {len(pairs)} pairs", shown)
    data.table("Every pair", optimum.pairs)
    return [report, data]


def _cloud(optimum: Optimum, data: DataSheet) -> Chart:
    tried = optimum.configurations
    # Thin the points from the end of the table, since the last rows are the best services.
    plotted = tried.iloc[:: -max(1, math.ceil(len(tried) / MOST_PLOTTED))]
    within = plotted["within_budget"]
    parts = [
        ("over the budget", plotted[~within], 2),
        ("within the budget", plotted[within], 2),
        ("the best service", optimum.confirmation.head(1), 10),
    ]
    series = []
    for name, rows, size in (part for part in parts if len(part[1])):
        cells = data.table(name.capitalize(), rows[["options", "extra_effect", "extra_cost"]])
        grey = name == parts[0][0]
        series.append(
            Series(name.capitalize(), cells["extra_effect"], cells["extra_cost"], False, size, grey)
        )
    terms = optimum._terms
    axes = f"Extra {terms.gain} per person", terms.money("Extra cost per person")
    title = f"{len(plotted):,} of {len(tried):,} services"
    return Chart("scatter", title, *axes, series, (0, 0), MONEY, "0.000", centimetres=(24, 12))
