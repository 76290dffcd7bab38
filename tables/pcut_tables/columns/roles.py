"""Signs that a column names or dates its rows, rather than measuring them."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut_tables.base.cells import is_text, spread_sample

# Names that say nothing, as a matrix gets when it is saved. Their numbers are always features.
ANONYMOUS = re.compile(r"(?i)(?:[a-z]|col|column|dim|feat|feature|var|pc|px|pixel|attr)?[ _.-]?\d*")
ID_WORDS = {"id", "uuid", "guid", "uid", "respondentid", "responseid"}
# These name an id only where no value repeats.
KEY_WORDS = {"key", "code", "sku", "sk", "pk", "no", "nr", "number", "ref", "serial", "barcode"}
CODE_WORDS = {"code", "sku", "key", "ref", "branch", "store", "region", "department", "dept"}
COUNTER = re.compile(r"(?i)#|idx|index|level_0|row(?:[ _.]?(?:n|num|names?))?|unnamed: ?0(?:\.\d)?")
POSTAL_WORDS = {"zip", "zipcode", "postcode", "postal", "phone", "telephone"}
DAY_WORDS = {"date", "datum", "dob", "birthdate", "created", "updated", "joined", "signup"}
DATE_WORDS = {*DAY_WORDS, "datetime", "timestamp", "time", "ts", "at"}
REMARK = re.compile(r"(?i)(?:note|comment|remark|description|text|review|message|feedback)s?\b")
# A column with such a name is likely to hold the groups that someone already knows.
ANSWER_NAME = re.compile(
    r"(?i)(?:(?:true|known|actual|gold|customer|market|plant|flower)[ _.-]?)?"
    r"(?:class|labels?|target|cluster|segment|species|variety|cultivar|breed|diagnosis|outcome|"
    r"cell[ _.-]?type|subtype|(?:ground[ _.-]?)?truth)(?:[ _.-]?(?:name|label))?"
)
MOST_NAME_WORDS = 5  # on average: a title has about four, and a remark more

MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[-+]\d\d:?(?:\d\d)?)?"
DAY = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d\d|\d{4})|(?:19|20)\d\d-[01]\d"
    rf"|\d\d?\.?[- ]?{MONTH}[- ,]*\d{{2,4}}|{MONTH}[- ](?:\d\d?,? )?\d{{2,4}}"
)
DATE = rf"(?i)^(?:(?:[a-z]{{3,9}},? )?(?:{DAY})(?:[t, ]+{CLOCK})?|{CLOCK})$"
# Seconds since 1970 at each resolution, then yyyymmdd, then a spreadsheet's days since 1900.
DATE_RANGES = [(3e8 * unit, 4e9 * unit) for unit in (1, 1e3, 1e6, 1e9)] + [(19000101, 21001231)]
SERIAL_DAYS = (15_000, 60_000)
DAY_IN_MILLISECONDS = 86_400_000


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def named_as_id(name: str) -> bool:
    words = words_of(name)
    return bool(words) and (words[-1] in ID_WORDS or words[0] == "id")


def named_as_key(name: str) -> bool:
    words = words_of(name)
    return bool(COUNTER.fullmatch(name)) or (bool(words) and words[-1] in KEY_WORDS)


def role_of_numbers(name: str, values: np.ndarray) -> str | None:
    """id, row_number or date, if a numeric column plainly is one."""
    if ANONYMOUS.fullmatch(name):
        return None
    present = values[~np.isnan(values)] if values.dtype.kind == "f" else values
    low, high = float(present.min()), float(present.max())
    if any((part != np.round(part)).any() for part in (present[:100], present)):
        return "date" if _is_date(name, present, low, high) else None  # with its time of day
    # ID1 to ID4 are genes too, whose counts repeat and include 0.
    if named_as_id(name) and not (re.fullmatch(r"(?i)id[1-4]", name) and _repeats(present)):
        return "id"
    if _is_date(name, present, low, high):
        return "date"
    consecutive = high - low == len(values) - 1 and len(values) >= (10 if low in (0, 1) else 100)
    keyed = named_as_key(name) and len(values) >= 3
    too_long = low >= 2**53 and high < 1e20 and values.dtype.kind != "f"
    if not (consecutive or keyed or too_long) or len(np.unique(present)) < len(values):
        return None
    return "row_number" if low in (0, 1) and high - low == len(values) - 1 else "id"


def _repeats(values: np.ndarray) -> bool:
    return len(np.unique(values)) < len(values) / 2 and values.min() == 0


def are_codes(name: str, values: np.ndarray) -> bool:
    """Whether whole numbers that repeat name things, as a branch's number does."""
    if ANONYMOUS.fullmatch(name) or (values[:100] > np.floor(values[:100])).any():
        return False
    if (words := words_of(name)) and words[-1] in CODE_WORDS and "per" not in words:
        distinct = np.unique(values[~np.isnan(values)])
        return (distinct == np.floor(distinct)).all() and 2 < len(distinct) <= len(values) / 2
    # With no such name: a few numbers of one length, strewn unevenly over a wide range.
    if len(values) < 100 or np.fmin.reduce(values[:100]) < 100:
        return False
    distinct = np.unique(values[~np.isnan(values)])
    if (
        (distinct > np.floor(distinct)).any()
        or np.isinf(distinct).any()
        or not 3 < len(distinct) <= min(50, len(values) / 20)
    ):
        return False
    low, high, steps = int(distinct[0]), int(distinct[-1]), np.diff(distinct)
    is_strewn = steps.min() == 1 and np.sum(steps > 20) > 1 and high - low > 10 * len(distinct)
    return bool(is_strewn and low >= 100 and len(str(low)) == len(str(high)))


def _is_date(name: str, values: np.ndarray, low: float, high: float) -> bool:
    words = words_of(name)
    # Not signup_bonus, nor sales_to_date.
    named = set() if "to" in words else {*words[-1:], *({"date", "timestamp"} & {*words[:1]})}
    ranges = DATE_RANGES if named & DATE_WORDS else []
    if named & DAY_WORDS:
        ranges = [*ranges, SERIAL_DAYS]
    if any(first <= low and high <= last for first, last in ranges):
        return True
    # pandas writes dates to JSON as milliseconds.
    return 1e11 < high < 4e12 and not (values % DAY_IN_MILLISECONDS).any()


def is_code(name: str, text: pa.ChunkedArray) -> bool:
    """Whether text is made of digits that spell something, such as 00417, and count nothing."""
    if ANONYMOUS.fullmatch(name) or not (text[0].as_py() or "0").isdecimal():
        return False
    sample = spread_sample(text, 1000).drop_null()
    if not pc.all(pc.ascii_is_decimal(sample)).as_py():
        return False
    lengths = pc.min_max(pc.binary_length(sample)).as_py()
    padded = lengths["min"] >= 3 and pc.any(pc.starts_with(sample, "0")).as_py()
    return bool(padded or (lengths["min"] >= 16 and lengths["max"] - lengths["min"] <= 1))


def is_postal(name: str) -> bool:
    """Such as zip_code or phone, but not phone_calls."""
    if ANONYMOUS.fullmatch(name):
        return False
    words = [word for word in words_of(name) if word not in KEY_WORDS]
    return bool(words) and words[-1] in POSTAL_WORDS


def is_written_date(text: pa.ChunkedArray) -> bool:
    return bool(
        pc.mean(pc.match_substring_regex(spread_sample(text.drop_null(), 1000), DATE)).as_py() > 0.8
    )


def is_written_id(name: str, text: pa.ChunkedArray) -> bool:
    """Whether text that is not numbers names its rows: C-1041, or a column called sample_id."""
    if named_as_id(name):
        return True
    if text.null_count or len(text) < 3 or pc.count_distinct(text).as_py() < len(text):
        return False
    spaced = pc.any(pc.match_substring(text, " ")).as_py()
    return named_as_key(name) or words_of(name)[-1:] == ["name"] or not spaced


def holds_names(name: str, cells: pa.ChunkedArray) -> bool:
    """Whether the cells are short and in words, as the names of places, people and works are."""
    if REMARK.search(name):
        return False
    if not is_text(cells) or not len(sample := spread_sample(cells, 1000).drop_null()):
        return False
    n_words = pc.list_value_length(pc.utf8_split_whitespace(sample))
    is_worded = pc.mean(pc.match_substring_regex(sample, r"\pL\pL")).as_py() > 0.8
    return is_worded and pc.mean(n_words).as_py() <= MOST_NAME_WORDS and not is_written_date(sample)
