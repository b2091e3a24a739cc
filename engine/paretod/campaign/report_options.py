"""The `[report]` table of a campaign."""

from paretod.validation import Model


class ReportOptions(Model):
    """How the report looks. No run depends on it."""
