"""Which columns and words may point to a person: ids, names, addresses and the like."""

import re
from collections.abc import Callable

import numpy as np

from pcut_tables.columns.categories import MISSING
from pcut_tables.columns.roles import KEY_WORDS, named_as_id, words_of
from pcut_tables.explain.rules.variables import TRUTHS

HIDDEN = "…"
PERSONAL = re.compile(
    r"""
    (?<![^\s<>(),;"]) [^\s<>(),;@"]* @ \w [\w.-]*              # e-mail addresses and handles
    | \b (?:https?://|www\.) \S+
    | \b [0-9a-f]{8} (?:-[0-9a-f]{4}){3} -[0-9a-f]{12} \b | \b [0-9a-f]{24,} \b   # UUIDs, hashes
    | \b \d{1,3} (?:\.\d{1,3}){3} \b | \b (?:[0-9a-f]{1,4}::?){3,} [0-9a-f]{1,4} \b   # IP, MAC
    | \b [a-z]{2} \d\d (?:\ ?[a-z\d]{4}) (?:\ ?\d{4}){2,} \d* \b    # bank accounts
    | \b (?:\d{4}[ -]){3} \d{4} \b | \b \d{3}-\d\d-\d{4} \b       # cards, social security
    | \+ \d [\d ()./-]{7,20} \d | \(? \b \d{3} \)? [ .-] \d{3} [ .-] \d{4} \b    # telephones
    | (?<![\d.,]) \b 0 \d{1,4} (?:[ /-]\d{2,8}){2,4} (?<![/-]\d{4}) (?<![/-]\d\d) \b
    | (?<![\w.:-]) \d{9,} \b
    """,
    re.VERBOSE | re.IGNORECASE,
)
CODE = re.compile(r"[^\W\d]*[ _#-]?\d{3,}[^\W\d]?")  # such as C-1041
MOST_PLAIN_CODES = 10  # A few codes are plans or years. More are somebody's numbers.
PEOPLE = {
    *("person", "user", "customer", "client", "patient", "member", "student", "employee"),
    *("respondent", "participant", "donor", "owner", "author", "agent", "manager"),
    *("rep", "salesperson", "assignee", "doctor", "teacher", "driver", "sender", "recipient", "by"),
}
NAME_PARTS = {"first", "last", "full", "given", "family", "middle", "display", "contact", *PEOPLE}
NAMES = {
    *("username", "userid", "login", "handle", "password", "address", "street", "adresse"),
    *("firstname", "lastname", "fullname", "surname", "nickname"),
    *("nombre", "apellido", "nom", "prénom", "vorname", "nachname", "kunde"),
}
# These are personal only if they have digits: a card may also be Visa, and a phone Android.
NUMBERED = {
    *("phone", "telephone", "telefon", "tel", "mobile", "fax", "ip"),
    *("ssn", "passport", "iban", "account", "card", "licence", "license", "mrn"),
}
BIRTHDAY = re.compile(r"(?i)^dob$|birth[ _]?da(?:te|y)|date[ _]?of[ _]?birth")


def masked(text: str) -> str:
    return PERSONAL.sub(HIDDEN, text)


def named_as_personal(name: str, has_digits: bool = True) -> bool:
    """Such as customer_name or phone_number, but not plan_name or phone_calls."""
    *earlier, last = [word for word in words_of(name) if word not in KEY_WORDS] or [""]
    if last == "name":
        return not earlier or earlier[-1] in NAME_PARTS
    return named_as_id(name) or last in NAMES | PEOPLE or (has_digits and last in NUMBERED)


def holds_personal(name: str, values: list[str], ids: set[str]) -> bool:
    """`values` are a column's distinct words."""
    is_flag = {value.lower() for value in values} <= {*TRUTHS, "0", "1", MISSING}
    if not is_flag and named_as_personal(name, any(re.search(r"\d{3}", one) for one in values)):
        return True
    worded = [value for value in values if not value.isdecimal()]
    n_codes = sum(bool(CODE.fullmatch(value)) for value in worded)
    is_shaped = any(map(PERSONAL.search, values)) or n_codes > MOST_PLAIN_CODES
    return is_shaped or 2 * len(ids.intersection(worded)) > len(values)


def numbers_are_personal(name: str, read: Callable[[], np.ndarray]) -> bool:
    """A column called phone may hold numbers to call, or what each customer spent on calls."""
    if named_as_id(name) or BIRTHDAY.search(name):
        return True
    return (
        named_as_personal(name)
        and not ((values := read()) < 1000).any()
        and not (values % 1 > 0).any()
    )
