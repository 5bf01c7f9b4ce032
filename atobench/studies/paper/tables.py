"""The rows of the paper's Tables 4 and 5, from our runs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from atobench.studies.measures import Sample, summary_row, wilcoxon_row
from atobench.studies.paper import published

# The paper does not say whether its GA keeps its best string, so both readings stand beside its figures.
METHODS = {"hgsaa": published.HGSAA, "ga": published.GA, "ga:elitism=false": published.GA}


def tables_4_and_5(samples: Sequence[Sample]) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """From a sample for each of `METHODS`. A row for fewer than 100 runs takes the first of the same 100."""
    table4, table5 = [], []
    for count in published.HGSAA:
        first = [replace(sample, runs=dict(list(sample.runs.items())[:count])) for sample in samples]
        for sample in first:
            ours, theirs = summary_row(sample), METHODS[sample.method][count]
            is_ga = sample is not first[0]
            test = wilcoxon_row(first[0], sample)
            place = {"runs": count, "method": sample.method}
            table4.append(
                place
                | {"mean_profit": ours["mean_profit"], "published_mean_profit": theirs.mean_profit}
                | {"sd_profit": ours["sd_profit"], "published_sd_profit": theirs.sd_profit}
                | {key: test[key] if is_ga else None for key in ("signed_rank_p", "rank_sum_p")}
                | {"published_p": published.WILCOXON_P[count] if is_ga else None}
            )
            table5.append(
                place
                | {"hits": ours["hits"], "exact_hits": ours["exact_hits"], "published_hits": theirs.hits}
                | {"mean_generations_to_hit": ours["mean_generations_to_hit"]}
                | {"published_mean_iterations": theirs.mean_iterations}
            )
    return table4, table5
