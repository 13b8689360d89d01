"""A cruise's header: on 24 cards, as the attributes of MGD77+, and as the fields of MGD77T.

A track keeps it by MGD77T field name, in MGD77T's units. The attributes hold the text of the cards.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from xproc.formats.text.cells import parse_number, split_cells

CARDS = 24
HEADER_LINE = r'^[^\t,;]*([\t,;]) *"? *MGD77'
"""The start of the line that holds an MGD77T header, with its delimiter."""


class Item(NamedTuple):
    card: int
    first: int
    last: int
    attribute: str
    field: str
    divisor: int
    """Of a number's implied decimal point; 0 for text and codes."""


# Card, first and last character, attribute, field and divisor. Items of one field are joined in order.
_LAYOUT = """
1 2 9 Survey_Identifier SURVEY_ID 0
1 10 14 Format_Acronym FORMAT_77 0
1 15 22 Data_Center_File_Number CENTER_ID 0
1 27 31 Parameters_Surveyed_Code PARAMS_CO 0
1 32 35 File_Creation_Year DATE_CREAT 0
1 36 37 File_Creation_Month DATE_CREAT 0
1 38 39 File_Creation_Day DATE_CREAT 0
1 40 78 Source_Institution INST_SRC 0
2 1 18 Country COUNTRY 0
2 19 39 Platform_Name PLATFORM 0
2 40 40 Platform_Type_Code PLAT_TYPCO 0
2 41 46 Platform_Type PLAT_TYP 0
2 47 78 Chief_Scientist CHIEF 0
3 1 58 Project_Cruise_Leg PROJECT 0
3 59 78 Funding FUNDING 0
4 1 4 Survey_Departure_Year DATE_DEP 0
4 5 6 Survey_Departure_Month DATE_DEP 0
4 7 8 Survey_Departure_Day DATE_DEP 0
4 9 40 Port_of_Departure PORT_DEP 0
4 41 44 Survey_Arrival_Year DATE_ARR 0
4 45 46 Survey_Arrival_Month DATE_ARR 0
4 47 48 Survey_Arrival_Day DATE_ARR 0
4 49 78 Port_of_Arrival PORT_ARR 0
5 1 40 Navigation_Instrumentation NAV_INSTR 0
5 41 78 Geodetic_Datum_Position_Determination_Method POS_INFO 0
6 1 40 Bathymetry_Instrumentation BATH_INSTR 0
6 41 78 Bathymetry_Add_Forms_of_Data BATH_ADD 0
7 1 40 Magnetics_Instrumentation MAG_INSTR 0
7 41 78 Magnetics_Add_Forms_of_Data MAG_ADD 0
8 1 40 Gravity_Instrumentation GRAV_INSTR 0
8 41 78 Gravity_Add_Forms_of_Data GRAV_ADD 0
9 1 40 Seismic_Instrumentation SEIS_INSTR 0
9 41 78 Seismic_Data_Formats SEIS_FRMTS 0
11 41 43 Topmost_Latitude LAT_TOP 1
11 44 46 Bottommost_Latitude LAT_BOTTOM 1
11 47 50 Leftmost_Longitude LON_LEFT 1
11 51 54 Rightmost_Longitude LON_RIGHT 1
12 1 3 Bathymetry_Digitizing_Rate BATH_DRATE 10
12 4 15 Bathymetry_Sampling_Rate BATH_SRATE 0
12 16 20 Bathymetry_Assumed_Sound_Velocity SOUND_VEL 10
12 21 22 Bathymetry_Datum_Code VDATUM_CO 0
12 23 78 Bathymetry_Interpolation_Scheme BATH_INTRP 0
13 1 3 Magnetics_Digitizing_Rate MAG_DRATE 10
13 4 5 Magnetics_Sampling_Rate MAG_SRATE 1
13 6 9 Magnetics_Sensor_Tow_Distance MAG_TOWDST 1
13 10 14 Magnetics_Sensor_Depth MAG_SNSDEP 10
13 15 17 Magnetics_Sensor_Separation MAG_SNSSEP 1
13 18 19 Magnetics_Ref_Field_Code M_REFFL_CO 0
13 20 31 Magnetics_Ref_Field MAG_REFFLD 0
13 32 78 Magnetics_Method_Applying_Res_Field MAG_RF_MTH 0
14 1 3 Gravity_Digitizing_Rate GRAV_DRATE 10
14 4 5 Gravity_Sampling_Rate GRAV_SRATE 1
14 6 6 Gravity_Theoretical_Formula_Code G_FORMU_CO 0
14 7 23 Gravity_Theoretical_Formula GRAV_FORMU 0
14 24 24 Gravity_Reference_System_Code G_RFSYS_CO 0
14 25 40 Gravity_Reference_System GRAV_RFSYS 0
14 41 78 Gravity_Corrections_Applied GRAV_CORR 0
15 1 7 Gravity_Departure_Base_Station G_ST_DEP_G 10
15 8 40 Gravity_Departure_Base_Station_Name G_ST_DEP 0
15 41 47 Gravity_Arrival_Base_Station G_ST_ARR_G 10
15 48 78 Gravity_Arrival_Base_Station_Name G_ST_ARR 0
16 1 2 Number_of_Ten_Degree_Identifiers IDS_10_NUM 1
16 4 153 Ten_Degree_Identifier IDS_10DEG 0
""" + "".join(f"{17 + n} 1 78 Additional_Documentation_{n} ADD_DOC 0\n" for n in range(1, 8))

ITEMS = tuple(
    Item(int(card), int(first), int(last), attribute, field, int(divisor))
    for card, first, last, attribute, field, divisor in map(str.split, _LAYOUT.strip().split("\n"))
)
_BY_FIELD = {item.field: [other for other in ITEMS if other.field == item.field] for item in ITEMS}
FIELDS = tuple(_BY_FIELD)


def from_cards(lines: Sequence[str]) -> dict[str, str]:
    """The header on 24 cards, in the layout of 1998 or the one before, whose years have two digits."""
    cards = [line.ljust(78)[:78] for line in lines]
    if cards[0].startswith("1"):
        cards[0] = cards[0][:31] + _with_century(cards[0][31:])
        cards[3] = _with_century(cards[3][:38]) + _with_century(cards[3][40:])
    cards[15] += cards[16][:75]
    return from_attributes(
        {item.attribute: cards[item.card - 1][item.first - 1 : item.last] for item in ITEMS}
    )


def _with_century(text: str) -> str:
    return ("  " if not text[:2].isdecimal() else "19" if int(text[:2]) >= 39 else "20") + text


def from_attributes(attributes: Mapping[str, str]) -> dict[str, str]:
    """The header from the text of its items. Blank fields and numbers filled with nines are left out."""
    header = {}
    for field, items in _BY_FIELD.items():
        parts = [attributes.get(item.attribute, "").strip() for item in items]
        if field.startswith("DATE_"):
            header[field] = parts[0] and parts[0] + parts[1].zfill(2) + parts[2].zfill(2)
        else:
            header[field] = _scaled(" ".join(filter(None, parts)), items[0])
    return {field: text for field, text in header.items() if text}


def _scaled(text: str, item: Item) -> str:
    if not item.divisor or not re.fullmatch(r"[-+]?\d{1,9}", text):
        return text
    return "" if text == "9" * (item.last - item.first + 1) else f"{int(text) / item.divisor:.10g}"


def as_attributes(header: Mapping[str, str]) -> dict[str, str]:
    """The text of each item, cut to the room that it has on the cards."""
    attributes = {}
    for field, items in _BY_FIELD.items():
        text = header.get(field, "")
        if items[0].divisor and re.fullmatch(r"[-+]?\d{1,9}(\.\d*)?", text):
            text = str(round(float(text) * items[0].divisor))
            text = text if len(text) <= items[0].last - items[0].first + 1 else ""
        for item in items:
            width = item.last - item.first + 1
            attributes[item.attribute], text = text[:width], text[width:]
    return attributes


def _as_archived(field: str, text: str) -> str:
    """A number without what a spreadsheet does to it: 1463,5, or 19800908.0 for a date or a code."""
    is_numeric = _BY_FIELD[field][0].divisor or field.startswith("DATE_") or field.endswith("CO")
    if not is_numeric or re.fullmatch(r"[-+]?\d+", text) or (number := parse_number(text)) is None:
        return text
    is_plain = _BY_FIELD[field][0].divisor and re.fullmatch(r"[-+]?[\d.]+", text)
    return text if is_plain else f"{number:.15g}"


def from_tabbed(line: str) -> dict[str, str]:
    """The header on a line of MGD77T, which a spreadsheet may have saved; empty for any other line."""
    if not (found := re.match(HEADER_LINE, line)):
        return {}
    values = split_cells(line, found[1])
    values[: len(FIELDS)] = map(_as_archived, FIELDS, values)
    is_gmts = values[1:2] == ["MGD77"] and len(values) >= len(FIELDS) - 1
    if not is_gmts or len(values[FIELDS.index("SOUND_VEL")]) > 2:  # GMT has a two-digit code there.
        return {field: value for field, value in zip(FIELDS, values, strict=False) if value}
    # GMT writes the text of the cards, without LON_RIGHT and with GRAV_SRATE twice.
    east, rate = FIELDS.index("LON_RIGHT"), FIELDS.index("GRAV_SRATE")
    values = [*values[:east], "", *values[east:rate], *values[rate + 1 :]]
    scaled = (_scaled(value, _BY_FIELD[field][0]) for field, value in zip(FIELDS, values, strict=False))
    return {field: value for field, value in zip(FIELDS, scaled, strict=False) if value}
