import pytest

from abm.files import atomic


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def write(text, fail):
        with atomic(tmp_path / "result.txt") as scratch:
            scratch.write_text(text)
            if fail:
                raise KeyboardInterrupt

    write("old", fail=False)
    with pytest.raises(KeyboardInterrupt):
        write("half of the n", fail=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
