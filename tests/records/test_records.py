"""The provenance, the lock, the summary and the RO-Crate."""

import hashlib
import json
import re
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from rocrate.rocrate import ROCrate

from tests.engine.survey import JOB, TRACKS, listing, with_survey
from xproc.engine.compare import verify
from xproc.records.lock import Lock, lock_of
from xproc.records.provenance import Provenance

SAMPLES = Path(__file__).with_name("samples")


def test_the_provenance_has_every_file_with_its_hash(project):
    with_survey(project).run(JOB)
    provenance = json.loads((project.output / "provenance.json").read_text())
    outputs = [file for step in provenance["steps"].values() for file in step["outputs"]]
    assert (provenance["version"], len(provenance["inputs"]), len(outputs)) == (1, 8, 5)
    for folder, files in ((project.folder, provenance["inputs"]), (project.output, outputs)):
        for file in files:
            assert file["sha256"] == hashlib.sha256((folder / file["path"]).read_bytes()).hexdigest()
    assert provenance["steps"]["crossings"]["settings"]["kind"] == "both"


def test_the_lock_is_sorted_and_has_no_time_or_absolute_path(project):
    provenance = with_survey(project).run(JOB.replace('"data"', f'"{project.folder}/data"'))
    text = (project.output / "xproc.lock").read_text()
    assert text == json.dumps(json.loads(text), sort_keys=True, indent=2) + "\n"
    assert str(project.folder) not in text
    assert provenance.started[:10] not in text
    assert '"seconds"' not in text


def test_the_lock_lists_the_tracks_inside_a_file(project):
    project.track("lines", [("L1", 0, 0, 1), ("L2", 0, 1, 1), ("T1", 1, 1, 1)], "line,lon,lat,z")
    project.run(
        TRACKS.replace('"table"', '"table"\ntrack_column = "line"') + 'exclude = ["T1"]\n' + listing()
    )
    assert Lock.read(project.output / "xproc.lock").declared["cruises.survey"].cruises == ("L1", "L2")


def test_version_1_of_the_lock_and_the_provenance_stay_readable(project):
    lock = Lock.read(SAMPLES / "version-1/xproc.lock")
    assert lock_of(Provenance.read(SAMPLES / "version-1/provenance.json")) == lock
    assert lock.steps["all"].fingerprints["z"].mean == pytest.approx(7 / 3)
    # With other bytes than the lock's, the file is judged by fingerprints, which must mean the same.
    project.write("xproc.lock", (SAMPLES / "version-1/xproc.lock").read_bytes())
    project.write("all.csv", "cruise,lon,lat,z\r\na,0,0,1\r\na,1,1,2\r\na,2,1,4\r\n")
    assert verify(SAMPLES / "job.toml", project.folder).status == "rounding"


def test_the_crate_loads_and_leads_from_inputs_to_outputs(project):
    with_survey(project).run(JOB.replace("levelled.tsv", "sub/levelled #1 é.tsv"))
    crate = ROCrate(project.output)
    assert "wfrun/process" in crate.root_dataset["conformsTo"].id
    actions = {action["name"]: action for action in crate.get_by_type("CreateAction")}
    assert {"data/cruise01.csv", "job.toml"} <= {used["name"] for used in actions["crossings"]["object"]}
    assert actions["crossings"]["result"][0] in actions["levelling"]["object"]
    assert actions["levelled"]["instrument"]["name"] == "xproc"
    assert len(crate.data_entities) == 5
    for file in crate.data_entities:
        assert hashlib.sha256(Path(file.source).read_bytes()).hexdigest() == file["sha256"]


def test_users_text_stays_text_in_the_summary(project):
    name = "<b>x**y** | ![i](a) `c` \\| @z"
    project.track(name, [(0, 0, 1), ("", "", 1)])
    project.run(f"title = '''# {name}\n\n<hr>'''\n" + TRACKS + listing(step=f"'{name}'"))
    page = MarkdownIt("commonmark").enable("table").render((project.output / "summary.md").read_text())
    assert set(re.findall(r"<(\w+)", page)) == {
        "h2",
        "p",
        "strong",
        "code",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    assert "<strong>The run succeeded.</strong>" in page
    assert "@z</code></td>\n<td>ran</td>" in page
    assert "@z" not in re.sub(r"<code>.*?</code>", "", page)
