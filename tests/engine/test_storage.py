import pytest

from srcsel.engine.storage import ArrowStorage


class Died(Exception):
    pass


class LikeAzure(ArrowStorage):
    """ABFS's rule: a rename onto a file that exists fails. It dies after so many changes."""

    def __init__(self, changes=-1):
        super().__init__()
        self.changes = changes

    def _change(self):
        if self.changes == 0:
            raise Died
        self.changes -= 1

    def _can_overwrite(self, path):
        return False

    def _move(self, path, target):
        self._change()
        assert self._stat(target) is None
        super()._move(path, target)

    def _delete(self, path):
        self._change()
        super()._delete(path)


@pytest.mark.parametrize("second", range(4))
@pytest.mark.parametrize("first", range(4))
def test_two_deaths_in_a_row_never_lose_the_file(write, tmp_path, first, second):
    target, shown = str(write("summary.json", "0")), b"0"
    for text, changes in [("1", first), ("2", second), ("3", -1)]:
        try:
            LikeAzure(changes).replace(str(write("new", text)), target)
            allowed = [text.encode()]
        except Died:
            allowed = [shown, text.encode()]
        assert LikeAzure().stat(target).size == 1
        shown = LikeAzure().read(target)
        assert shown in allowed
    assert [path.name for path in tmp_path.iterdir()] == ["summary.json"]
