"""How results reach the server: past the malformed ones among them, and by way of the disk if it is down."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from paretod_client.errors import InvalidRequest, ParetodError, Refused, TryAgain
from paretod_client.leases import Leases
from paretod_client.outbox import Outbox, Report, SpoolFile, remove
from paretod_client.records import Trial
from paretod_client.session import Session


def report_for(trial: Trial | str, /, **fields: Any) -> Report:
    return ({"id": trial.id, "params": trial.params} if isinstance(trial, Trial) else {"id": trial}) | fields


def report_of(trial: Trial | str, outcome: Mapping[str, Any] | BaseException) -> Report:
    if not isinstance(outcome, BaseException):
        return report_for(trial, values=outcome)
    return report_for(trial, error=f"{type(outcome).__name__}: {outcome}", retry=isinstance(outcome, TryAgain))


class Exchange(NamedTuple):
    reply: dict[str, Any]
    rejected: dict[int, str]
    """What was wrong with the reports at these indices."""
    refusal: InvalidRequest | None


class Teller:
    """Sees one study's trials back to the server, and keeps their leases until then."""

    def __init__(self, session: Session, study: str, path: str) -> None:
        self.session = session
        self.leases = Leases(session, path)
        self.outbox = Outbox(session, study)
        self._path = path

    async def tell(self, reports: Sequence[Report]) -> list[str]:
        """Each report's status. Those that the server does not hear are left in the outbox."""
        spool = SpoolFile(self.outbox)
        try:
            reply, _, refusal = await self.exchange(reports, on_failure=lambda: spool.hold(reports))
        except BaseException as error:
            if not isinstance(error, Refused):
                spool.hold(reports)
            spool.leave()
            raise
        spool.hold([])
        with suppress(ParetodError):  # only now, or a caller who tells again would hear "duplicate"
            await self.deliver_saved()
        if refusal:
            raise refusal
        return [result["status"] for result in reply["results"]]

    async def exchange(self, reports: Sequence[Report], ask: object = None, **options: Any) -> Exchange:
        """Tell the reports that the server accepts, and ask in the same request. `options` are `Session.send`'s."""
        sendable = [{name: value for name, value in report.items() if name != "params"} for report in reports]
        rejected: dict[int, str] = {}
        first_refusal: InvalidRequest | None = None
        while True:
            sent = [index for index in range(len(reports)) if index not in rejected]
            body = {"results": [sendable[index] for index in sent], "ask": ask}
            try:
                reply = await self.session.call("POST", f"{self._path}/tell", body, once=True, **options)
            except InvalidRequest as refusal:
                faults = refusal.problem.get("errors", [])
                if not faults or any(each["path"][:1] != ["results"] or len(each["path"]) < 2 for each in faults):
                    raise
                for fault in faults:
                    _, index, *field = fault["path"]
                    rejected[sent[index]] = f"{'.'.join(map(str, field))}: {fault['message']}".removeprefix(": ")
                first_refusal = first_refusal or refusal
            else:
                self.leases.drop(reports[index]["id"] for index in sent)
                return Exchange(reply, rejected, first_refusal)

    async def release(self, ids: list[str], **options: Any) -> None:
        self.leases.drop(ids)
        await self.session.call("POST", f"{self._path}/release", {"ids": ids}, **options)

    async def deliver_saved(self) -> None:
        """Tell what an outage left in the outbox."""
        outbox = self.outbox
        for path, reports, is_for_this_address in outbox.find() if outbox.is_due else ():
            try:
                rejected = (await self.exchange(reports)).rejected
            except InvalidRequest as refusal:
                rejected = dict.fromkeys(range(len(reports)), str(refusal))
            if len(rejected) == len(reports) and not is_for_this_address:
                continue  # it may be for another server's study of this name
            if not rejected or outbox.set_aside([reports[index] for index in rejected], min(rejected.values())):
                remove(path)
        outbox.is_due = False
