"""The line of each key, in TOML that is valid but awkward."""

import pytest
import tomli

from xproc.job.lines import KeyLines

TEXT = '''\
# [not.a.table] = "
a = """
[fake]
b = \\""" ""
"""""
'quoted.key' = \'\'\'
x = 'y' \'\'\'\'
"esc\\u0061ped" = "# \\" ] ="  # '
dotted . "part" . 1 = 1979-05-27 07:32:00.5Z
list = [ # ]
  1.5e3,
  [], { inner = { deep = 2 }, "" = 3 },

  "last",
]
[ t . "u v" ]
k = ''
[[rows]]
n = 1
[[rows]]
n = -inf
[[rows.sub]]
[rows.other]
m = {}
[t]
1.2 = true'''


@pytest.mark.parametrize(
    ("key", "line"),
    [
        (("a",), 2),
        (("fake",), 1),
        (("quoted.key",), 6),
        (("escaped",), 8),
        (("dotted", "part", "1"), 9),
        (("list", 0), 11),
        (("list", 2, "inner", "deep"), 12),
        (("list", 2, ""), 12),
        (("list", 3), 14),
        (("t", "u v", "k"), 17),
        (("t", "u v", "absent"), 16),
        (("rows", 0, "n"), 19),
        (("rows", 1, "n"), 21),
        (("rows", 1, "sub", 0), 22),
        (("rows", 1, "other", "m"), 24),
        (("t", "1", "2"), 26),
    ],
)
def test_each_key_has_its_line(key, line):
    assert tomli.loads(TEXT)
    assert KeyLines("job.toml", TEXT).fault(key, "wrong").line == line


def test_positions_in_a_key_count_from_one():
    assert KeyLines("job.toml", TEXT).fault(("rows", 1, "n"), "wrong").key == "rows[2].n"
