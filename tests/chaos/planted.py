"""The `paretod` command with bugs of the kinds that the checker must notice.

python -m tests.chaos.planted BUG,BUG serve ...
"""

import sys


def early_ack():
    """A write that failed is taken to have happened."""
    from paretod_service.errors import StorageDown
    from paretod_service.storage.studies import StudyStore

    append = StudyStore.append

    async def hopeful(self, uid, end, events, *rest):
        try:
            return await append(self, uid, end, events, *rest)
        except StorageDown:
            return end.after(events)

    StudyStore.append = hopeful


def no_receipts():
    """A repeated request is carried out again."""
    from paretod_service.storage.studies import StudyStore

    append = StudyStore.append
    StudyStore.append = lambda self, uid, end, events, _, *rest: append(self, uid, end, events, {}, *rest)


def loose_budget():
    """The trials that are out are not counted."""
    from paretod.study.study import Study

    Study._room = lambda self, asked: (self.state.limits.budget or self.state.spent + asked) - self.state.spent


BUGS = {"early-ack": early_ack, "no-receipts": no_receipts, "loose-budget": loose_budget}

if __name__ == "__main__":
    from paretod_client.cli import main

    for bug in sys.argv.pop(1).split(","):
        BUGS[bug]()
    main()
