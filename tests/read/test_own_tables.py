"""What srcsel wrote reads back cell for cell, and a vendor's file is not taken for its own."""

from tests.read.files import found_in, side_input
from tests.support import claims_frame

ODD = ["a\r\nb", "a\rb", "a\nb", "'+1", "''+1", "+1", "# 1", "#x", "'plain", 'a\\"b']


def test_odd_cells_come_back(truth, tmp_path):
    claims = claims_frame([("s", text, text) for text in ODD])
    truth(claims, normalize="exact", out=tmp_path / "truth.csv")
    gold = side_input("gold", tmp_path / "truth.csv")
    assert gold.keys.to_pylist() == gold.values.to_pylist() == sorted(ODD)


def test_a_vendors_apostrophes_stay(write):
    path = write("acme.csv", "item,value,probability\ni,'+1,0.5\n")
    assert found_in(path, source_from_file=True).claims == [("acme", "i", "'+1")]
