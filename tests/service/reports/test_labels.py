import doctest

from paretod_service.reports import labels


def test_file_names_stay_short_and_differ_even_without_case():
    stems = labels.file_stems(["A", "a", "a-2", "x" * 300, "x" * 301, "/", ".."])
    assert stems == ["a", "a-2", "a-2-2", "x" * 48, "x" * 48 + "-2", "unnamed", "unnamed-2"]


def test_a_shortened_label_keeps_the_end_that_tells_a_sweep_apart():
    assert labels.shorten("nsga2 with a population of 100", 15) == "nsga2 ...of 100"


def test_the_docstrings_examples_run():
    failed, attempted = doctest.testmod(labels)
    assert attempted > failed == 0
