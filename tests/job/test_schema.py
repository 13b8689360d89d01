"""The schemas and the reference agree with the models, and with real jobs."""

import json
import re
import tomllib

import pytest
from jsonschema import Draft202012Validator

from tests.generated import GENERATED
from tests.project import REPOSITORY
from xproc import run_job
from xproc.cli.main import main
from xproc.cli.schemas import FORMATS, schema_text
from xproc.job.entries import input_model, input_sections, step_kinds, step_model
from xproc.job.reference import job_reference
from xproc.job.schema import job_schema
from xproc.settings import Settings

SCHEMA = job_schema()
VALIDATOR = Draft202012Validator(SCHEMA)
TABLES = {"top": SCHEMA} | {name: model for name, model in SCHEMA["$defs"].items() if "properties" in model}


def examples(shared):
    paths = [*(REPOSITORY / "jobs").glob("*.toml"), *(shared / "jobs").glob("*.toml")]
    # An editor sees a TOML date as text.
    return {p: json.loads(json.dumps(tomllib.loads(p.read_text("utf-8")), default=str)) for p in paths}


@pytest.mark.parametrize("name", GENERATED)
def test_generated_files_are_fresh(name):
    is_fresh = (REPOSITORY / name).read_text(encoding="utf-8") == GENERATED[name]()
    assert is_fresh, f"{name} is stale. Run: python -m tests.generated"


@pytest.mark.parametrize("format", FORMATS)
def test_the_command_prints_a_valid_schema(format, capsys):
    assert main(["schema", format]) == 0
    printed = capsys.readouterr().out
    assert printed == schema_text(format)
    Draft202012Validator.check_schema(json.loads(printed))


def test_the_command_prints_the_job_schema_or_the_reference(capsys):
    main(["schema"])
    assert json.loads(capsys.readouterr().out) == SCHEMA
    main(["schema", "--markdown"])
    assert capsys.readouterr().out == job_reference()


def test_every_table_and_key_is_described():
    bare = [name for name, table in TABLES.items() if not table.get("description")]
    bare += [
        f"{name}.{key}"
        for name, table in TABLES.items()
        for key, described in table["properties"].items()
        if not described.get("description")
    ]
    assert not bare


def test_every_key_is_required_or_has_a_default_that_it_would_accept():
    def models(base):
        for model in base.__subclasses__():
            yield from (model, *models(model))

    fields = {model.__name__: model.model_fields for model in models(Settings)}
    for name, table in TABLES.items():
        for key, described in table["properties"].items():
            if "default" in described:
                assert VALIDATOR.evolve(schema=described).is_valid(described["default"]), f"{name}.{key}"
            elif key not in table.get("required", ()):
                # TOML cannot write None, so such a key is left out, and the reference says "unset".
                owner = fields["Preamble" if name == "top" else table["title"]]
                (field,) = (field for own, field in owner.items() if (field.alias or own) == key)
                assert field.default is None, f"{name}.{key} has a default that the schema does not show"


def test_the_schema_accepts_every_example(shared):
    jobs = examples(shared)
    assert len(jobs) >= 5
    for path, job in jobs.items():
        assert [error.message for error in VALIDATOR.iter_errors(job)] == [], path


def test_the_schema_refuses_any_misspelt_key(shared):
    def tables(job):
        yield job
        for section in (*input_sections(), "steps", "checks"):
            for entry in job.get(section, {}).values():
                yield entry
                yield from (
                    entry[key] for key in ("max_gap", "selection") if isinstance(entry.get(key), dict)
                )
                yield from entry.get("operations", ())

    for path, job in examples(shared).items():
        for table in list(tables(job)):
            key = next(reversed(table))
            table[key + key[-1]] = table[key]
            assert not VALIDATOR.is_valid(job), (path, key)
            del table[key + key[-1]]


@pytest.mark.parametrize(
    "step",
    [
        {"do": "crosss", "cruises": "all"},
        {"do": "cross"},
        {"do": "cross", "cruises": "all", "kind": "outer"},
        {"do": "cross", "cruises": "all", "window": 0},
        {"do": "cross", "cruises": "all", "min_angle": 30},
        {"do": "transform", "grid": "map", "operations": [{"op": "continue"}]},
    ],
)
def test_the_schema_refuses_wrong_values(step):
    assert VALIDATOR.is_valid({"version": 1, "steps": {"a": {"do": "cross", "cruises": "all"}}})
    assert not VALIDATOR.is_valid({"version": 1, "steps": {"a": step}})


def test_a_runs_records_fit_their_schemas(tmp_path):
    run_job(REPOSITORY / "jobs/demo.toml", output=tmp_path, workers=1, report=False)
    for format, name in (("provenance", "provenance.json"), ("lock", "xproc.lock")):
        validator, record = (
            Draft202012Validator(json.loads(schema_text(format))),
            json.loads((tmp_path / name).read_text()),
        )
        validator.validate(record)
        assert not validator.is_valid(record | {"steps": 3})


def test_the_reference_has_every_key_under_its_table():
    page = job_reference()
    sections = dict(re.findall(r"^### ([^\n]+)\n(.*?)(?=^##|\Z)", page, re.M | re.S))
    models = {f"`[{section}.NAME]`": input_model(section) for section in input_sections()}
    models |= {f'`do = "{do}"`': step_model(do) for do in step_kinds()}
    for heading, model in models.items():
        keys = {field.alias or name for name, field in model.model_fields.items()} - {"do"}
        assert set(re.findall(r"^\| `(\w+)` \|", sections[heading], re.M)) == keys
    assert '| `kind` | `"external"`, `"internal"`, `"both"` | `"both"` |' in sections['`do = "cross"`']


def test_the_references_links_lead_to_one_heading_each():
    page = job_reference()
    headings = re.findall(r"^#+ (.+)", page, re.M)
    anchors = [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]
    assert len(set(anchors)) == len(anchors)
    assert set(re.findall(r"\]\(#([^)]+)\)", page)) <= set(anchors)
