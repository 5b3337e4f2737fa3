"""Dates and seasons in their usual spellings."""

import re

import pandas as pd


def season_start(text: str) -> int | None:
    """1999 for "1999/00"."""
    match = re.fullmatch(r"(\d{4})\s*[-/]\s*(\d{2}|\d{4})", text.strip())
    return int(match[1]) if match and (int(match[1]) + 1 - int(match[2])) % 100 == 0 else None


def parse_moment(text: str) -> pd.Timestamp | None:
    """One date."""
    moment = pd.to_datetime(text, errors="coerce")
    return None if pd.isna(moment) else moment
