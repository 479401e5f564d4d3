import pyarrow as pa

from srcsel.index.chunks import chunks_of


def test_small_files_share_a_chunk_unless_their_numbers_are_text():
    def sizes(**columns):
        files = [(f"file {at}", pa.table(columns)) for at in range(5)]
        return [chunk.sizes for chunk in chunks_of(files, 16)]

    assert sizes(item=["a", "b"]) == sizes(probability=[0.5, 0.5]) == [[2, 2], [2, 2], [2]]
    assert sizes(probability=["0,5", "1"]) == [[2]] * 5


def test_bad_rows_name_their_own_file(truth, write, tmp_path):
    for name, rows in {"a": "s,i,x\n,i,y\n", "b": "t,i,x\n", "c": "u,,x\nu,j,z\n"}.items():
        write(f"claims/{name}.csv", f"source,item,value\n{rows}")
    rejected = truth(tmp_path / "claims", bad_rows="reject").rejected
    assert [(row.file[-5:], row.line) for row in rejected.itertuples()] == [
        ("a.csv", 3),
        ("c.csv", 2),
    ]
