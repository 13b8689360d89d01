"""The job file as people save and mistype it."""

import pytest

from xproc import JobError, load_job

JOB = """version = 1
title = "Été"
[tags.ship]
paths = ["data"]
{}
[cruises.all]
tag = "ship"
[steps.crossings]
do = "cross"
cruises = "all"
"""
CLEAN = JOB.format("")


@pytest.fixture(autouse=True)
def data(project):
    project.track("a", [(0, 0, 1), (1, 1, 2)])


def only_fault(project, content):
    with pytest.raises(JobError) as caught:
        load_job(project.write("job.toml", content))
    (fault,) = caught.value.faults
    return fault


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings_change_nothing(project, encoding, ending):
    job = load_job(project.write("saved.toml", CLEAN.strip().replace("\n", ending).encode(encoding)))
    assert job.preamble.title == "Été"
    assert job.content_hash == load_job(project.write("job.toml", CLEAN)).content_hash
    assert only_fault(project, JOB.format("oops = 1").replace("\n", ending).encode(encoding)).line == 5


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        (r'a = "C:\Users\me"', r"single quotes: 'C:\Users\me'"),
        (r'a = ["x", "D:\data\"]', r"'D:\data\'"),
        ("format = \u201ctable\u201d", "curly quotes"),
        ("format = table", 'in quotes: "table"'),
        ("max_gap = { time = 15 min }", 'in quotes: "15 min"'),
        ("track_column = 007", 'in quotes: "007"'),
        ('max_gap = { time = "15 min" distance = "5 km" }', "comma between"),
        ('columns = ["lon" "lat"]', "comma between"),
        ('columns = "lon", "lat"', "[brackets]"),
        ('columns = ("lon")', "square brackets"),
        ('format: "table"', "not a colon"),
        ('format = "table', "Close the quotes"),
        ('format = "table",', "end of the line"),
        ("geographic = True", "lower case"),
        ("missing = 1,5", "decimal point"),
        ("missing = .5", "both sides"),
        ("missing = \u20139", "minus sign"),
        ('track column = "a"', "no spaces"),
        ("// note", "comment with #"),
        ("some words", "comment"),
        ("format =", "a value"),
        ('paths = "b"', "already in use"),
        ("[tags.ship]", "already in use"),
        ("[tags other]", "with a dot"),
        ("[tags.b", "with ]"),
        ("[tags.été]", "accents"),
        ("<<<<<<< HEAD", "merge conflict"),
    ],
)
def test_typing_slips_get_their_fix(project, line, fix):
    fault = only_fault(project, JOB.format(line))
    assert fault.line == 5
    assert fix in fault.fix


def test_slips_that_show_on_a_later_line(project):
    assert "opened on line 5" in only_fault(project, JOB.format('columns = ["lon", "lat"')).fix
    assert "line above" in only_fault(project, JOB.format('columns = [\n"lon"\n"lat"]')).fix


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ('"data"', r'"data\new"', "tags.ship.paths[1]"),
        ('title = "Été"', r'output = "out\test"', "output"),
        ('do = "cross"', 'do = "cross"\n' + r'save = "a\b.csv"', "steps.crossings.save"),
    ],
)
def test_a_windows_path_that_parses_to_control_characters(project, old, new, key):
    fault = only_fault(project, CLEAN.replace(old, new))
    assert fault.key == key
    assert "single quotes" in str(fault)


def test_a_windows_path_in_single_quotes_works(project):
    assert load_job(project.write("job.toml", CLEAN.replace('"data"', r"'.\data\a.csv'"))).steps


@pytest.mark.parametrize(
    "value",
    ["[" * 100_000, "[" * 300 + "]" * 300, "{a=" * 300 + "1" + "}" * 300, "{" + "a." * 600 + "a=1}"],
    ids=["open", "lists", "tables", "dotted"],
)
def test_deep_nesting_is_refused(project, value):
    assert "nested" in only_fault(project, JOB.format(f"a = {value}")).cause


@pytest.mark.parametrize("value", ["9" * 5000, "0x" + "f" * 5000], ids=["decimal", "hexadecimal"])
def test_endless_numbers_are_refused(project, value):
    assert "digits" in only_fault(project, JOB.format(f"skip_lines = {value}")).cause


def test_what_is_not_a_job(project):
    assert "plain text" in only_fault(project, rb"{\rtf1 version = 1}").fix
    assert "UTF-8" in only_fault(project, CLEAN.replace("Été", "Съёмка").encode("cp1251")).fix
    for path in (project.folder, project.folder / "absent.toml", project.folder / ("x" * 5000)):
        with pytest.raises(JobError, match="cannot be read"):
            load_job(path)
