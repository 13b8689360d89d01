"""The usual slips in typing TOML, each with its fix."""

from __future__ import annotations

import re

_IN_QUOTES = re.compile(r"""("(?:\\.|[^"\\])*"|'[^']*')|#.*""")
_BACKSLASH = (
    "In double quotes a backslash starts an escape. Write the path with forward slashes, or in single quotes"
)
_SLIPS = (
    (
        "[\u201c\u201d\u201e\u2018\u2019\u00ab\u00bb]",
        'Replace the curly quotes with straight ones: "like this".',
    ),
    ("[\u2013\u2014\u2212]", "Replace the long dash with a plain minus sign."),
    ("[\u200b-\u200f\u2000-\u200a\u202f\u3000]", "The line holds an invisible character. Type it again."),
    ("^(<{7}|={7}|>{7})", "This is the mark of a merge conflict. Keep one side, and remove the marks."),
    (r"^\s*(//|;|%|/\*|!)|\s//", "Start a comment with #."),
    ("[\"']", "Close the quotes."),
    (r"^\s*[\w.-]+\s*:|[{,]\s*\w+\s*:", "Write = between a key and its value, not a colon."),
    (r"^\s*\[[^\]=]*$", "Close the table's name with ]."),
    (
        r"^\s*\[[^\]=]*[\w]\s+\w[^\]=]*\]\s*$",
        "Join the parts of a table's name with a dot, and use no spaces.",
    ),
    (r"^\s*\[.*[^\x00-\x7f].*\]\s*$|^[^=]*[^\x00-\x7f][^=]*=", 'Put a name with accents in quotes: "été".'),
    (r"^\s*\w+\s+\w[\w\s]*=", "A key has no spaces. Join its words with _."),
    (r"=\s*$", "Give the key a value, or remove it."),
    (r"=\s*(?!true|false)(?i:true|false|yes|no)\s*($|[,}])", "Write true or false, in lower case."),
    (r"=\s*-?\d+,\d+\s*$", "Write the number with a decimal point."),
    (r"=\s*-?(\.\d+|\d+\.)\s*($|[,}])", "Write a digit on both sides of the decimal point."),
    (r"(§|\d)\s+§|§\s+\w+\s*=|\[[^\]]*\d\s+-?\d", "Put a comma between the items."),
    (r"=\s*§\s*,\s*§", "Put the list in [brackets]."),
    (r"^[^{\[]*=\s*(§|[\d.]+|\[.*\]|\{.*\})\s*[,;]\s*$", "Remove the mark at the end of the line."),
    (r"=\s*\(", "Write a list in [square brackets]."),
    (r"^\s*[\w.-]+(\s+[^=\s][^=]*)?$", "Write key = value, or start the line with # if it is a comment."),
)
_UNQUOTED = re.compile(r"[=\[,]\s*(?!true\b|false\b)([^\s§\[\]{}=,][^\[\]{}=,§]*?)\s*(?=$|[,\]}])")


def fix_for(lines: list[str], number: int, message: str) -> str:
    """How to mend the line (counted from 1) at which the parser stopped with `message`."""
    line = lines[number - 1][:1000]
    if "twice" in message or "overwrite" in message or "uplicate" in message:
        return "This name is already in use above. Remove or rename one of the two."
    if found := re.search(r'"([^"]*\\(?![\\"])[^"]*|[^"]*\\)"(?!\w)', line):
        return f"{_BACKSLASH}: '{found[1]}'."
    bare = _IN_QUOTES.sub(lambda found: "§" if found[1] else "", line)
    opened = _left_open(lines[: number - 1])
    if opened and (not bare.strip() or re.match(r"\s*(\[|[\w.-]+\s*=)", bare)):
        return f"Close the bracket that was opened on line {opened}."
    if opened and "Unclosed" in message and re.match(r"\s*(§|[-\d{])", bare):
        return "Put a comma at the end of the line above."
    for pattern, fix in _SLIPS:
        if re.search(pattern, bare.replace("§", "q") if "x7f" in pattern else bare):
            return fix
    for found in _UNQUOTED.finditer(bare):
        if not re.fullmatch(r"[-+]?(0|[1-9][\d_]*)(\.\d+)?([eE][-+]?\d+)?", found[1]):
            return f'Put the text in quotes: "{found[1]}".'
    return "Check the line's quotes, commas and brackets."


def _left_open(lines: list[str]) -> int | None:
    """The line of the innermost bracket that some lines leave open."""
    opened: list[int] = []
    for number, line in enumerate(lines, start=1):
        for bracket in re.findall(r"[\[\]{}]", _IN_QUOTES.sub("", line[:1000])):
            if bracket in "[{":
                opened.append(number)
            elif opened:
                opened.pop()
    return opened[-1] if opened else None
