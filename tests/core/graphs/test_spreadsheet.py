from itertools import product

from imin_core.graphs.spreadsheet import guarded, unguarded


def test_every_text_comes_back_and_none_starts_a_formula():
    for letters in product(["", *"'@=- 5a\t"], repeat=4):
        text = "".join(letters)
        assert unguarded(guarded(text)) == text
        assert not guarded(text).lstrip(" ").startswith(("@", "=", "-", "\t")) or float(text) < 0


def test_ordinary_text_is_left_alone():
    for text in ("-5", "+1.5", "'tis", "a=b", "'"):
        assert guarded(text) == unguarded(text) == text
