"""A department's messages for a planner, who neither reads nor edits the clinic's file."""

import re

_ASK = "ask whoever keeps the clinic's file"
_TO_CLAUSE_END = r"[^;\n]*?(?=;| \(rows like it|\.?$)"
_ON_A_SETTING = r"set (?:its )?(?:`|\w+_|\w+ = )|(?:say|give) [^;\n]*?under \[[a-z.]+\]"
_REPLACEMENTS = {
    r'name yours with \w+ = "\.\.\." under \[[a-z.]+\]': f"give the right column that heading, or {_ASK}",
    r"set `sheet` to the one that holds the table": "upload only the sheet that holds the table, one of",
    r'set date_order = "dmy" or "mdy"': f"write it with the year first, such as 2026-03-04, or {_ASK}",
    r"in the order (\w+) \(date_order\)": r"in the order \1",
    r"`values.category` turns your words into numbers from 1": f"write a number from 1, or {_ASK}",
    r"by `only` and `skip`": "as the clinic's file says",
    r"If \[history\] lacks": "If the table of past referrals lacks",
    r"under \[history\]": "in a table of past referrals",
    rf"(?<=; )(?:add (?:it|them)|give it|say which)\b[^;\n]*?under \[[a-z.]+\]{_TO_CLAUSE_END}": (
        f"correct it, or {_ASK}"
    ),
    rf"(?<=[;,] )(?:{_ON_A_SETTING}){_TO_CLAUSE_END}": _ASK,
    r"`(\w+)`": r"“\1”",
}
"""The two that run to a clause's end hold for any advice on a setting that has no words of its own."""


def plainly(message: str) -> str:
    """With what a planner can do, in place of the advice on settings."""
    for pattern, words in _REPLACEMENTS.items():
        message = re.sub(pattern, words, message, flags=re.MULTILINE)
    return message
