"""Words in headers and cells. They break a tie between readings, after the evidence in the tables."""

import re

from knapmatch.io.formats.cells import looks_numeric, title
from knapmatch.io.tables.reading import BLANK
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.wording import NO_WORDS, YES_WORDS

TOTAL = re.compile(
    r"((grand|sub) ?)?(totals?|sum|summe|gesamt|insgesamt|totaal|total[et]?|somme|suma|overall|razem|toplam"
    r"|celkem|итого|всего|[合总總総小][计計]|합계|סה[\"״]כ|المجموع|الإجمالي)( général)?:?"
)
MISSING = frozenset(["", "na", "n/a", "n.a.", "#n/a", "nan", "none", "null", "-", "--"])
FAMILY_WORDS = ("family", "families", "case", "student", "child", "doctor", "household", "applicant", "pupil")
LOCALITY_WORDS = ("locality", "localities", "affiliate", "school", "centre", "center", "hospital",
                  "apartment", "project", "site", "town")  # fmt: skip
NO_LIMIT = ("unlimited", "no limit", "inf", "∞")


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(words.split())})\b")


SUMMARY = _any_of(
    "(?:sub-?|grand)?totals? zwischensumme summe sous-total average averages avg mean median "
    "durchschnitt moyenne"
)
COUNTER = re.compile(
    r"(?:(?:row|line|serial|sr|s|sl|response|respondent|submission|entry)\.? "
    r"?)?(?:no\.?|nr\.?|n°|#|number|index|id)?|unnamed.*"
)
TIME = _any_of(
    "timestamp time date submitted zeitstempel startzeit fertigstellungszeit horodateur heure "
    "tijdstempel temporal"
)
GROUPING = re.compile(r"(?:case|family|household|hh)(?: ?(?:id|no\.?|number|ref|reference|code|#))?")
CAPACITY = _any_of("capacity places seats quota spots slots spaces vacancies max maximum limit")
NOT_CAPACITY = _any_of(r"min\w* ages? years? taken filled used occupied grade gpa distance price rent income")
SIZE = re.compile(
    r"(?:(?:case|family|household|group|party) )?size|(?:number of "
    r")?(?:people|persons|members|individuals)|heads|headcount|pax"
)
HEAD_COUNTS = re.compile(
    r".*\b(?:adults?|children|kids|minors|seniors|infants|depend[ae]nts|members|people|persons|guests"
    r"|in (?:the )?(?:case|family|household|party))"
)
CASE_SIZE = re.compile(r"(?:case|family|household) size")
SUM_OF_OTHERS = _any_of(r"size(?!\s\d) totals? members persons individuals heads headcount pax all")
# The last word of a header whose numbers describe and do not add up; and those that only usually do not.
NEVER_AMOUNTS = re.compile(
    r".*\b(?:zip|zipcode|postcode|postal|code|plz|id|phone|level|priority|rank|rating|score|gpa|date|latitude|longitude|lat|lon)"
)
RARELY_AMOUNTS = re.compile(
    r".*\b(?:year|grade|age|term|semester|class|floor|tier|band|stage|cohort|month|week|zone|district|region|group"
    r"|skill|(?:year|level) of \w+)"
)
CHOICE = _any_of(
    r"choices? preferences? prefs? options? wish(?:es)? picks? preferred ranking wahl wunsch choix voeu vœu "
    r"opci[oó]n keuze"
)
RANK = _any_of("rank ranking preference pref choice order position rang")
RATING = _any_of("score rating points weight utility value bid stars")
RATED = _any_of("rate rated ratings? scores? points stars higher")
TICKED = re.compile(r"\btick\b|\b(?:check|select|choose) all\b|all that apply")
UNWANTED = re.compile(r"^(?!.*\b(?:most|best|first|top|if)\b).*\b(?:least|not|avoid|worst|veto|dislike)\b")
SOMEONE_ELSE = _any_of("partner friend buddy teammate roommate sibling with")
REMARKS = _any_of("remarks? notes? comments? why reasons?")
WHEN = _any_of(  # the name of one period
    r"morning afternoon evening lunch(?:time)? (?:mon|tues|wednes|thurs|fri|satur|sun)days? "
    r"mon tue wed thu fri \d*[ap]m spring summer autumn fall winter "
    r"(?:period|session|slot|block|day|week|term|semester|round)\W*\w+"
)
TICKET = _any_of("lottery tickets?")
COST = _any_of("costs? distance penalty km miles minutes")
MINIMUM = _any_of(r"min\w* least mindest\w*")
NAME = re.compile(r"name\b|\b(?:nom|prénom|nombre|apellidos?|naam)\b")
_ORDINALS = {
    word: max(i, 1)
    for i, word in enumerate(
        ["top", "first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"]
    )
}


def numbered(text: str) -> tuple[str, int] | None:
    """Split a text such as "choice 2", "2nd" or "second choice" into its other words and its number."""
    words = re.findall(r"[0-9]{1,9}(?:st|nd|rd|th)?|[^\W\d_]+", text)
    places = [i for i, word in enumerate(words) if word[0] in "0123456789" or word in _ORDINALS]
    while len(places) > 1 and (words[places[-1] - 1] == "of" or re.fullmatch(r"20\d\d", words[places[-1]])):
        places.pop()  # as in "choice 2 of 3" and "second choice for 2026"
    if not places or text.startswith("unnamed"):
        return None
    number = words.pop(places[-1])
    return " ".join(words), _ORDINALS.get(number) or int(number.rstrip("stndrh"))


def is_id_word(text: str) -> bool:
    """Say whether a header starts with a word that marks a column of ids."""
    return title(text).partition(" ")[0] in (*FAMILY_WORDS, *LOCALITY_WORDS, "id", "name", "institution")


def is_summary(label: str) -> bool:
    """Say whether this is the label of a total or an average."""
    return bool(TOTAL.fullmatch(fold(label)) or SUMMARY.search(fold(label)))


def is_header_word(text: str) -> bool:
    """Say whether a text starts with a word that is usual in a header."""
    return is_id_word(text) or title(text).partition(" ")[0] in ("rank", "score", "timestamp")


def place_in_words(text: str) -> int | None:
    """2 for "2nd" or "Second choice"."""
    found = None if looks_numeric(text) else numbered(title(text))
    if found is None:
        return None
    is_ordinal = not found[0] and not re.search(r"\d$", text)
    return found[1] if is_ordinal or CHOICE.search(found[0]) or RANK.search(found[0]) else None


# What a cell means in a column of each kind, or None if it means just what it says.


def as_missing(text: str) -> str | None:
    """Return `BLANK` if the text is a word for a missing value, and otherwise None."""
    return BLANK if fold(text) in MISSING else None


def as_yes_or_no(text: str) -> str | None:
    """Return "yes" or "no" if the text is a word for one of them, and otherwise None."""
    if fold(text) in YES_WORDS:
        return "yes"
    return "no" if fold(text) in NO_WORDS else None


def as_answer(text: str) -> str | None:
    """Return `BLANK`, "yes" or "no" if the text is a word for one of them, and otherwise None."""
    return as_missing(text) or as_yes_or_no(text)


def as_unlimited(text: str) -> str | None:
    """Return "unlimited" if the text is a word for no limit, and otherwise None."""
    return "unlimited" if fold(text) in NO_LIMIT else None


def as_standing(text: str) -> str | None:
    """Return the rank that the text gives in words, `BLANK` if it means not listed, and otherwise None."""
    if fold(text) in MISSING or re.fullmatch(r"no|not .*|no preference|never|unacceptable", fold(text)):
        return BLANK
    return None if (place := place_in_words(text)) is None else str(place)
