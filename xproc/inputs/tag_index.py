"""A bin index with its tag: the bins that a tag describes, and what GMT needs to know of them."""

from __future__ import annotations

from dataclasses import dataclass

from xproc import limits, notices
from xproc.crossover.bin_index import BinIndex
from xproc.crossover.bins import Bins
from xproc.errors import XprocError
from xproc.formats.catalogue import is_mgd77
from xproc.formats.record_format import RecordFormat
from xproc.formats.x2sys.fmt_file import fmt_text
from xproc.formats.x2sys.tag_directory import TagDefinition
from xproc.inputs.track_files import COORDINATE_UNIT, gmt_name, measure_of, track_files
from xproc.inputs.track_reading import read_files
from xproc.job.inputs.tags import Tag
from xproc.units import LENGTHS

_MGD77_DATA = "lat lon ptc twt depth bcc btc mtf1 mtf2 mag msens diur msd gobs eot faa nqc"
STOCK_COLUMNS = {
    "mgd77": f"time drt tz {_MGD77_DATA}",
    "mgd77+": f"time drt tz {_MGD77_DATA}",
    "mgd77t": f"time drt tz {_MGD77_DATA}",
    "dat": f"drt tz year month day hour min {_MGD77_DATA} id sln sspn",
    "gmt": "time lat lon faa mag top",
}


@dataclass(frozen=True)
class TagIndex:
    """An index, and where its tracks are found."""

    index: BinIndex
    tag: str
    """The tag's name in the job."""
    cruises: str
    """The set that all of its tracks came from; empty if there is no one set."""
    gmt_tag: str
    """The name that GMT knows the tag by."""
    definition: TagDefinition
    length_unit: str
    format: str
    """The text of a .fmt file with the index's columns; empty if the tag's format has other columns."""


def format_columns(tag: Tag) -> tuple[str, ...] | None:
    """The columns in the order of GMT's flags, if the tag's format fixes them."""
    if isinstance(tag.format, RecordFormat):
        return tag.format.columns
    if tag.format in STOCK_COLUMNS:
        return tuple(STOCK_COLUMNS[tag.format].split())
    return tag.columns if isinstance(tag.columns, tuple) and all(tag.columns) else None


def has_degrees(tag: Tag) -> bool:
    """Whether the tag's bins are geographic. If its keys leave that in doubt, its first file settles it."""
    if tag.is_cartesian or tag.geographic:
        return not tag.is_cartesian
    is_in_doubt = not tag.bin_size[0].is_angle if tag.bin_size else tag.region is not None
    with notices.collecting():  # Whatever step reads the tracks gives their warnings.
        tracks = (
            track for held in read_files(track_files(tag) if is_in_doubt else (), tag) for track in held
        )
        return next((track.geographic for track in tracks), True)


def bins_of(tag: Tag, geographic: bool, equal_area: bool) -> Bins:
    """The bins that the tag's `region` and `bin_size` describe."""
    if not (geographic or tag.region):
        raise XprocError("Cartesian tracks need an area to divide into bins", fix="Give the tag a `region`.")
    west = 0.0 if tag.longitudes == "0 to 360" else -180.0
    region = tag.region.bounds(geographic) if tag.region else (west, west + 360, -90.0, 90.0)
    sizes = []
    for size in tag.bin_size or ():
        if size.is_angle != geographic:
            fix = 'Give an angle, like "15 arcmin".' if geographic else "Give a length, or a bare number."
            raise XprocError(f'bin_size = "{size.written}" does not suit these positions', fix=fix)
        unit = LENGTHS.get(tag.units.coordinates or "")
        sizes.append(float(size) if geographic else size.in_data_units(unit, COORDINATE_UNIT))
    return whole_bins(region, (sizes[0], sizes[-1]) if sizes else (1.0, 1.0), geographic, equal_area)


def whole_bins(
    region: tuple[float, ...], size: tuple[float, float], geographic: bool, equal_area: bool
) -> Bins:
    west, east, south, north = region
    east += 360 * (geographic and east < west)
    if east < west or (geographic and (east - west > 360 or south < -90 or north > 90)):
        fix = "Keep west below east and, if geographic, within 360 degrees of longitude and the poles."
        raise XprocError("the tag's `region` cannot be divided into bins", fix=fix)
    if equal_area and not geographic:
        raise XprocError("Cartesian bins all have the same area already", fix="Remove `equal_area`.")
    counts = ((east - west) / size[0], (north - south) / size[1])
    limits.enforce("bins", counts[0] * counts[1], f"an index of {counts[0]:,.0f} by {counts[1]:,.0f} bins")
    if any(abs(count - round(count)) > 0.01 or count < 0.5 for count in counts):
        cause = f"the tag's `region` is {counts[0]:.6g} by {counts[1]:.6g} bins"
        raise XprocError(cause, fix="Change it or `bin_size`, so that both are whole numbers.")
    return Bins(west, east, south, north, round(counts[0]), round(counts[1]), geographic, equal_area)


def tag_index(index: BinIndex, name: str, tag: Tag, cruises: str = "") -> TagIndex:
    """An index, with what writing it for GMT needs to know of its tag."""
    bins, gaps = index.bins, tag.stated_gap
    measure = measure_of(tag, bins.geographic, "m" if tag.units.distance or tag.units.speed else "")
    gmt_tag = gmt_name(tag, name)
    in_order = format_columns(tag) == index.columns
    definition = TagDefinition(
        format=str(tag.format) if in_order and is_mgd77(tag.format) and tag.format != "mgd77t" else "tracks",
        suffix=tag.suffix or _usual_suffix(tag, set(index.names)),
        longitudes="" if not bins.geographic else "-180 to 180" if bins.west < 0 else "0 to 360",
        distance_method=tag.distance_method,
        distance_unit=measure.distance_unit,
        speed_unit=measure.speed_unit,
        time_gap=float(gaps.time) if gaps.time else None,
        distance_gap=gaps.distance / _gap_unit(tag, bins, measure.metres) if gaps.distance else None,
        bin_size=(bins.width, bins.height),
        region=(bins.west, bins.east, bins.south, bins.north),
    )
    described = tag.format if isinstance(tag.format, RecordFormat) else None
    format = fmt_text(described) if in_order and described else ""
    return TagIndex(index, name, cruises, gmt_tag, definition, measure.distance_unit, format)


def _gap_unit(tag: Tag, bins: Bins, metres: float | None) -> float:
    """GMT measures Cartesian tracks in the unit of their x and y."""
    is_bare = not (tag.stated_gap.distance and tag.stated_gap.distance.unit)
    own = metres if bins.geographic else LENGTHS.get(tag.units.coordinates or "")
    return 1.0 if is_bare else own or 1.0


def _usual_suffix(tag: Tag, names: set[str]) -> str:
    """GMT adds one suffix to every track's name; empty if their files have several."""
    with notices.collecting():  # The cruise set has told of the files that were passed over.
        endings = {file.path.name[len(file.name) + 1 :] for file in track_files(tag) if file.name in names}
    return endings.pop() if len(endings) == 1 else ""
