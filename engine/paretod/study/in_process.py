"""A study and its search in one process, with no storage."""

from paretod.study.config import StudyConfig
from paretod.study.search import SearchRunner
from paretod.study.study import DEFAULT_LEASE, Study
from paretod.study.trials import Trial


class InProcessStudy(Study):
    """A study whose `ask` draws the designs that it is short of."""

    def __init__(self, config: StudyConfig, checkpoint: bytes | None = None) -> None:
        super().__init__(config)
        self.checkpoint = checkpoint
        self.runner: SearchRunner | None = None

    def ask(
        self, now: float, count: int = 1, worker: str | None = None, lease_seconds: float = DEFAULT_LEASE
    ) -> list[Trial]:
        if shortage := self.shortage(now, count):
            log, trials = self.state.search_log, self.state.trials
            if self.runner is None or not log.can_follow(self.runner.cursor):
                self.runner = SearchRunner(self.config, self.checkpoint)
            draw = self.next_draw(shortage)
            self.propose(self.runner.draw(log.request(draw, log.draw_count, self.runner.cursor, trials, self.spec)))
        return super().ask(now, count, worker, lease_seconds)
