"""A study as a state machine: commands decide, events record, and the state follows from the events alone."""

from paretod.study.config import StudyConfig
from paretod.study.study import Study

__all__ = ["Study", "StudyConfig"]
