"""What an operator sees: metrics and the log."""

import re
import time

import httpx
from prometheus_client.parser import text_string_to_metric_families

from tests.samples import QUICK, beam


def test_metrics_and_the_log_follow_a_study(server, client, name):
    def read():
        families = text_string_to_metric_families(httpx.get(f"{server.url}/metrics").text)
        return {
            (sample.name, *sample.labels.values()): sample.value for each in families for sample in each.samples
        }

    before, study = read(), client.create_study(name, **QUICK, max_failures=1)
    good, bad = study.ask(2, worker="node7")
    (lost,) = study.ask(lease_seconds=0.01, renew=False, worker="node8")
    time.sleep(0.02)
    study.tell_many([(good, beam(good.params)), (bad, OSError("no mesh"))])
    study.import_results([{"params": {"h": 1, "w": 1}, "values": {"cost": 1, "sag": 1}}])
    while not study.status().counts.queued:
        time.sleep(0.01)
    after = read()
    counted = {key[1]: value for key, value in after.items() if key[0] == "paretod_trials_total" and name in key}
    assert counted == {"handed_out": 3, "complete": 1, "failed": 1, "lost": 1, "imported": 1}
    asks = "paretod_request_seconds_count", "ask", "200"
    assert after[asks] - before.get(asks, 0) == 2
    assert (after["paretod_storage_up",], after["process_resident_memory_bytes",] > 0) == (1, True)
    study.delete()
    assert not any(name in key for key in read())
    assert sorted(re.findall(rf'^\d{{4}}-\S+ info: study "{name}" (.*)', server.err, re.M)) == [
        "created, with abyss and the seed 1",
        "deleted",
        'paused: "1 trials failed in a row. The last error: OSError: no mesh"',
        f'trial {bad.id} failed, worker "node7": "OSError: no mesh"',
        f'trial {lost.id} lost, worker "node8"',
    ]
