"""Five real gravity tracks under a TAG that GMT made, and comparing what the two programs print."""

import numpy as np

from tests.cli.gmt.programs import assert_same_text
from tests.x2sys import fmt

NAMES = ("v3502", "a2093l18", "v3617", "v3307", "v3306")
"""Not in alphabetical order, as a command line need not be."""
TRACKS = " ".join(NAMES)
COLUMNS = ("lon", "lat", "rtime", "faa", "mag")
FINE = "--FORMAT_CLOCK_OUT=hh:mm:ss.xxxxxx"
INIT = "x2sys_init S -Dship -Etrk -Gg -R0/160/-60/60 -I2 -Ndk -Nsn"


def records(shared, number):
    """Every sixth real record. The files have no times or magnetics, so those are made up."""
    lon, lat, faa = np.loadtxt(shared / f"data/indian-ocean/{NAMES[number]}.m77t.xyz")[::6].T
    random = np.random.default_rng(number)
    # No fix may lie on another link or on the edge of a bin, where GMT's rounding decides.
    lon, lat = (values + random.uniform(1e-5, 2e-5, len(faa)) for values in (lon, lat))
    steps = np.hypot(np.diff(lon, prepend=lon[0]), np.diff(lat, prepend=lat[0])) * 111e3
    time = 2e8 + number * 1e7 + np.ceil(steps / random.uniform(2, 7, len(faa))).cumsum()
    mag = np.where((lat > 12) & (number < 3), 100 * np.sin(lon) + random.normal(size=len(faa)), np.nan)
    return np.column_stack([lon, lat, time, faa, mag])


def write_track(path, rows):
    path.write_text("".join(" ".join(map(repr, row)) + "\n" for row in rows.tolist()).replace("nan", "NaN"))


def write_survey(programs, shared):
    folder = programs.folder
    for number, name in enumerate(NAMES):
        write_track(folder / f"{name}.trk", records(shared, number))
    (folder / "ship.fmt").write_text(fmt(COLUMNS))
    programs.gmt(INIT)
    (folder / "coe").write_bytes(programs.gmt(f"x2sys_cross {TRACKS} -TS -D {FINE}").content)
    texts = {
        "all.lis": "\n".join(f"{name}.trk" for name in NAMES),
        "two.lis": "v3617\nv3306",
        "pairs.lis": "a2093l18 v3502\nv3307\tv3306",
        "weights": "v3502 2\nv3307 0.5",
        "table": "v3502 faa 2.5 0.001*((dist))\nv3307 faa -1 3*sin((lat))^2\nv3617 mag 7",
    }
    for name, text in texts.items():
        (folder / name).write_text(text + "\n")


def blocks(text):
    """The rows under each `>` line as numbers, sorted by position. Headings are left as printed."""
    found = {}
    for line in text.splitlines():
        if line.startswith(">"):
            rows = found.setdefault(line, [])
        elif not line.startswith("#"):
            rows.append([_number(cell) for cell in line.split("\t")])
    return {header: np.array(sorted(rows, key=lambda row: row[:2])) for header, rows in found.items()}


def _number(cell):
    return np.datetime64(cell, "us").astype(float) / 1e6 if "T" in cell else float(cell)


def assert_same_crossovers(ours, theirs, both_values=False):
    """GMT's headings are reversed, and either of a track's own passes may be its first."""
    assert ours.splitlines()[0:3:2] == theirs.splitlines()[0:3:2]
    ours, theirs = blocks(ours), blocks(theirs)
    assert theirs
    assert list(ours) == list(theirs)
    for header, expected in theirs.items():
        expected[:, 6:8] = (expected[:, 6:8] + 180) % 360
        if header.split()[1] == header.split()[3]:
            late = expected[:, 4] > expected[:, 5]
            end = expected.shape[1] if both_values else 10
            expected[late, 2:end] = expected[late][:, np.arange(2, end) ^ 1]
            expected[late, end::2] *= -1
        rest = np.r_[0:6, 8 : expected.shape[1]]
        np.testing.assert_allclose(ours[header][:, 2:4], expected[:, 2:4], rtol=0, atol=1e-4)
        np.testing.assert_allclose(ours[header][:, rest], expected[:, rest], rtol=1e-8, atol=1e-6)
        # GMT's is the heading at the end of the link, and meridians converge along links of up to 900 km.
        turn = (ours[header][:, 6:8] - expected[:, 6:8] + 180) % 360 - 180
        np.testing.assert_allclose(turn, 0 * expected[:, 6:8], atol=1.5)


def coefficients(text):
    """A correction table's numbers, by track."""
    rows = (line.split() for line in text.splitlines() if not line.startswith("#"))
    return {row[0]: [float(term.partition("*")[0]) for term in row[2:]] for row in rows}


def assert_same_table(ours, theirs, rtol=2e-5):
    """Of corrections, whose six digits may round either way."""
    assert_same_text(ours.replace("*", "\t"), theirs.replace("*", "\t"), rtol=rtol, atol=1e-12)
