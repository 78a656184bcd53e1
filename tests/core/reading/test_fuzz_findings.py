"""Inputs on which fuzzing once found a crash, or a difference between the two row parsers."""

from tests.core.reading.helpers import arcs_in, assert_refused


def test_first_row_with_a_single_number():
    assert_refused(",,1\n0,1,2\n1,1,3\n", "line 1 is missing", columns="2,1")


def test_no_break_space_is_padding_in_both_parsers():
    for comment in ("", "# This takes the other parser.\n"):
        assert arcs_in(f"1 \xa02\n{comment}2 3\n", verbatim_labels=True) == {("1", "2"), ("2", "3")}


def test_direction_column_taken_as_probabilities():
    assert_refused("Source,Target,Type\n1,2,Directed\n", "'Directed'", probability_column=3)


def test_only_row_is_a_line_of_counts():
    assert_refused("- 1 0\n0 - 1\n1,1:\n-\n", "Cannot read")


def test_only_row_has_an_empty_corner():
    assert_refused("\t,,{}", "Cannot read")
    assert_refused(",a b,c d", "Cannot read", columns="1,2")
