from tests.samples import BEAM


def test_history_and_report_answer_when_the_hypervolume_overflows(client, http, name):
    study = client.create_study(name, **BEAM, algorithm="random")
    study.tell(study.ask()[0], {"cost": 1e200, "sag": 1e200})
    assert study.history().hypervolumes[-1] > 1e308
    assert http.get(f"/studies/{name}/report").status_code == 200
