"""A file is recorded a piece at a time."""

import pytest

from paretod_service.studies.importing import PIECE
from tests.samples import QUICK


def table(rows):
    return "h,w,cost,sag\n" + "".join(f"{1 + n / 20_000},1.5,{n},{-n}\n" for n in rows)


def test_a_repeated_request_gets_the_counts_of_all_pieces_again(client, http, name):
    client.create_study(name, **QUICK)
    rows, key = [*range(2 * PIECE + 5), 0], {"Idempotency-Key": "k"}
    first, second = (http.post(f"/studies/{name}/import", content=table(rows), headers=key).json() for _ in "12")
    assert (first["imported"], first["duplicates"], second) == (2 * PIECE + 5, 1, first)

    other = http.post(f"/studies/{name}/import", content=table(range(-3 * PIECE, 0)), headers=key)
    assert (other.status_code, client.study(name).status().counts.imported) == (422, 2 * PIECE + 5)


@pytest.mark.parametrize("known", [0, 1, 2])
def test_equal_results_of_a_noisy_study_count_however_the_pieces_fall(client, name, known):
    study = client.create_study(name, **QUICK, noisy=True)
    for count in range(1, known + 1):
        study.import_results(table([7] * count).encode())
    rows = table([7, *[8] * PIECE, 7, 7]).encode()
    assert [study.import_results(rows).imported for _ in "12"] == [PIECE + 3 - known, 0]
