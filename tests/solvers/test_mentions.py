"""A file that a script writes is no input of it: the user's old copy must not come along."""

import pytest

from hybriduq.solvers.opensees.mentions import Mentions


@pytest.mark.parametrize(
    "writes",
    [
        'open("cache.txt", "w")',
        'io.open("cache.txt", mode="ab")',
        'Path("cache.txt").open("w")',
        'cache = Path("cache.txt"); cache.open(mode="w+")',
    ],
)
def test_a_file_that_is_opened_to_write_is_not_brought_along(writes):
    mentions = Mentions()
    mentions.add("model.py", f'{writes}\nopen("cache.txt").read()\nPath("wave.txt").open("r")\n')
    assert mentions.reads_file("wave.txt") and not mentions.reads_file("cache.txt")
