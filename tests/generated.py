"""The committed files that are made from others. `python -m tests.generated` writes them."""

from tests.project import REPOSITORY
from xproc.cli.schemas import FORMATS, schema_text
from xproc.job.reference import job_reference


def packaged_demo():
    """The demo job, less the line that points at this repository's schema."""
    return (REPOSITORY / "jobs/demo.toml").read_text(encoding="utf-8").partition("\n")[2]


GENERATED = {
    **{f"schemas/{name}.schema.json": lambda name=name: schema_text(name) for name in FORMATS},
    "docs/reference.md": job_reference,
    "xproc/cli/starter/demo.toml": packaged_demo,
}

if __name__ == "__main__":
    for name, make in GENERATED.items():
        (REPOSITORY / name).parent.mkdir(exist_ok=True)
        (REPOSITORY / name).write_bytes(make().encode())
