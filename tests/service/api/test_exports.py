import csv
import io


def test_text_stays_text_whichever_delimiter_a_reader_splits_at(client, name):
    study, copy = (
        client.create_study(name + end, {"h": {"type": "int", "low": 1, "high": 9}}, {"f": "min"}) for end in "ab"
    )
    study.tell(study.ask()[0], error="a;=1+1;b\t@x")
    text = study.trials_csv()
    assert text.startswith("trial.id,")
    assert ",\"a;'=1+1;b\t'@x\"," in text
    for delimiter in ";\t":
        rows = csv.reader(io.StringIO(text), delimiter=delimiter)
        assert not any(cell.startswith(("=", "@")) for row in rows for cell in row)
    copy.import_results(text.encode())
    assert copy.trials()[0].error == "a;=1+1;b\t@x"
