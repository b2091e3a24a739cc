"""Recording an imported file, a piece at a time, so that the study's asks and tells go on in between."""

from collections import Counter
from functools import partial

import orjson

from paretod.space import design_of
from paretod.study import audit
from paretod.study.imports import ImportedResult
from paretod.study.study import Study, result_key
from paretod_service.callers import CALLER
from paretod_service.errors import Conflict
from paretod_service.importing.parsed import ParsedImport
from paretod_service.studies import views
from paretod_service.studies.jobs import Idempotency
from paretod_service.studies.manager import StudyManager

PIECE = 1000
"""Rows."""

_COUNTS = "imported", "duplicates", "failed", "outside"


async def record(manager: StudyManager, name: str, parsed: ParsedImport, key: str | None, content: str) -> bytes:
    """Each piece has a receipt, which holds the reply so far. So a repeat goes on where the request had stopped."""
    by, spec, rows = CALLER.get().name, parsed.spec, parsed.results
    rest = {"skipped": len(parsed.skipped), "warnings": parsed.warnings()}

    def record_piece(piece: list[ImportedResult], is_last: bool, study: Study, now: float) -> bytes:
        if study.spec is not spec and study.spec.differences(spec):
            raise Conflict("the study was revised, or replaced by another, while the file was read; send it again")
        news = study.import_results(now, piece, earlier)
        new = [result for result, is_new in zip(piece, news, strict=True) if is_new]
        failed, outside = sum(each.error is not None for each in new), sum(each.outside is not None for each in new)
        added = zip(_COUNTS, (len(new), len(piece) - len(new), failed, outside), strict=True)
        counts = {what: so_far[what] + count for what, count in added}
        if is_last and counts["imported"]:
            study.sign(now, by, audit.of_trials("imported", counts["imported"]))
        return orjson.dumps({**views.standing(study, now), **counts, **rest})

    so_far, earlier = dict.fromkeys(_COUNTS, 0), Counter[object]()
    for start in range(0, max(len(rows), 1), PIECE):
        piece = rows[start : start + PIECE]
        once = Idempotency.of(f"{key}\n{start}" if start else key, content) if key else None
        command = partial(record_piece, piece, start + PIECE >= len(rows))
        so_far = orjson.loads(reply := await manager.do(name, command, in_thread=True, idempotency=once))
        earlier.update(result_key(design_of(each.params), each, spec.results) for each in piece if spec.may_repeat)
    return reply
