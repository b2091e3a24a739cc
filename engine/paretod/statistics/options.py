"""The `[statistics]` table of a campaign."""

from typing import Literal

from pydantic import Field

from paretod.validation import Model

Average = Literal["median", "mean"]


class Comparison(Model):
    """How algorithms are summarised, and compared with the control."""

    test: Literal["rank-sum", "signed-rank", "t-test", "abyss"] = Field(
        "rank-sum",
        description="Wilcoxon's rank-sum test, his signed-rank test on runs paired by number, Welch's t-test, "
        "or the AbYSS paper's choice among ANOVA, Welch and Kruskal-Wallis.",
    )
    alpha: float = Field(0.05, ge=1e-6, le=0.5, description="A difference counts if its p-value is below this.")
    correction: Literal["holm", "none"] = Field(
        "holm", description="How to allow for the several comparisons made on each problem."
    )
    control: str | None = Field(
        None, description="The label of the algorithm that the others are compared with. The first when absent."
    )
    summary: Average = Field(
        "median", description="The median with the interquartile range, or the mean with the standard deviation."
    )
