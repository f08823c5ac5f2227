"""Which Windows code page a file is in, when it is not Unicode.

A few names are too little for statistics alone. So words met in the market's other files decide if they
can. Then the pages that misspell the most words are set aside, and chardet chooses among the rest.
"""

import re

# For each language, a pattern for one letter beyond ASCII in a place where it can stand.
_WESTERN = (
    "[äöüßéšž]|(?<=m)[²³]$|^[µ¡]|^£(?=[km]$)",  # German, Finnish, and signs
    r"[áéíóúüñçôª]|º\b|õ(?=e)|ã(?=[eo]|s?\b)|â(?=[mn])|ê(?=[mns]|\b)",  # Spanish, Portuguese
    r"[éïôüÿà]|ç(?=[aou])|œ(?=[iluw])|(?<=[aeiou])[ëîû]|û(?=[lnt])|[âê](?=[mqtv]|ch|n[eé])|(?<=ont)ë"
    r"|ë(?=r)|î(?=[lmt]e)|â(?=l[eo])|è(?=[^aeiou]{1,2}e|[gq]ue|s\b)",  # French, Dutch, Albanian
    r"[éíóúüïçà·]|(?<!i)[èìòù]\b|^è(?=[lr])|(?<=[^aeiou])[èò](?=[lnrs])",  # Italian, Catalan
    r"[åäöéü]|(?<!i)æ(?!cz)|(?<![aeiou])ø(?![aeiu])|(?<![^bhjlrs])ø|(?<=st)ø(?=a)",  # Scandinavian
)
_LATIN = {
    "cp1252": (*_WESTERN, "[äöü]|õ(?=.)", "[áéíóúæö]|ý(?=[mrs])|(?<=[^s])ð|þ(?=[joóör])"),  # Estonia, Iceland
    "cp1250": (
        "[áéíóúýčďšťžůäôľĺ]|ň(?!a.)|(?<=[bdfmnptv])ě|ř(?![bdgjlmnrsv])|(?<=[aeiouáí])ř",  # Czech, Slovak
        "[ąćęłńóśźż]",  # Polish
        "[áéíóúöüőű]",  # Hungarian
        "[čćđšž]",  # Croatian, Slovene
        r"[ăşţ]|â(?=[lmnrt])|^î",  # Romanian
    ),
    "cp1254": ("[çıöşü\u0307]|(?<=[gkl])â|(?<=[aeıioöuüâ])ğ",),
    "cp1257": ("[āčēģīķļņšūž]", "[čėšūž]|[ąę](?=s)|^į|ų$", "[äöüšž]|õ(?=.)"),  # the Baltic three
    "cp1258": (r"^đ|[àáâèéêíóôùúăơư\u0300-\u0323](?=[^b-df-hj-np-tv-x]*[cmnpt]?[gh]?$)",),
}
# For each page, patterns for a whole word in small letters.
_SPELLINGS = {
    **{page: [f"(?:[a-z]|{letter})++" for letter in letters] for page, letters in _LATIN.items()},
    "cp1251": ["(?=.*[аеёиоуыэюяіїєър])(?![ьы])(?:[а-яёіїєґў]+|[а-ик-шђјљњћџѓќ]+)"],
    "cp1253": ["[α-ρσ-ωϊϋ]*+(?:[άέήίόύώΐ][α-ρσ-ωϊϋ]*+)?ς?"],
    "cp1255": ["[אבגדהוזחטיכלמנסעפצקרשת׳״]+[אבגדהוזחטיךלםןסעףפץקרשת׳]"],
    "cp1256": ["(?:[أؤئابت-غـ-يپچژگکٹڈڑںھے]|(?<![^لر])[آإ]|[ءةہ]$|[ً-ْ])++"],
    "cp874": ["(?:[เ-ไ]?[ก-ฮ][ัิ-ู็]?[่-์]?[ะาำๆฯ]?)++"],
    "cp932": ["[一-龥]|[a-z]*[ぁ-ヿ々一-龥]{2,}[a-z]*", "(?:[ｦ-ﾝ]|(?<=[ｳｶ-ﾄﾊ-ﾎ])[ﾞﾟ])++"],
    "cp949": ["[a-z]*[가-힣]+[a-z]*"],
    **{page: ["[一-龥]|[a-z]*[一-龥·]{2,}[a-z]*"] for page in ("cp936", "cp950")},
}
CODE_PAGES = tuple(_SPELLINGS)
# Older and smaller sets, which hold a page's everyday characters.
_EVERYDAY = {"cp932": "shift_jis", "cp936": "gb2312", "cp949": "iso2022_kr", "cp950": "big5"}
_NEARLY_WESTERN = re.compile("(?i)(?=.*[a-z])[a-zß-ïñ-ôöø-ü]+|[äåö]{2}")
# Symbols count as parts of words, since a wrong page turns letters into them. So do runs of punctuation.
_TOKEN = re.compile(r"(?:[¡-ƒ–-›]{4}|[^\0-@\[-`{-\x7f\s‘’“”„–—…€•´°©®™«»،、。（），：])+")
_SAMPLE_CHARACTERS = 200_000  # of a text, in which words are sought
_SAMPLE_CELLS = 500  # different ones that are not ASCII, by which a file is judged
_EXAMPLE_CHARACTERS = 24  # of the cell that is shown
_ODD_WORD = 0.25  # the cost of a word outside the main language, or with no capital; a misspelt one costs 1
_DOUBT = 0.4  # how far a page's cost may exceed the least, and the page stay in the running
_DOUBT_PER_WORD = 0.03  # and how much further for each word
_RARE_NAMES = 2  # misspelt words, in Western letters, that are too few to rule out the Western page
_FEWEST_BYTES = 5  # in which chardet can be trusted to tell pages apart
_CLEAR_LEAD = 2.0  # how many times likelier chardet must find one page, to rule out another


def words_beyond_ascii(text: str) -> set[str]:
    """Return the words near the start of a text that have a letter outside ASCII."""
    return {word for word in re.findall(r"[^\W\d_]{2,}", text[:_SAMPLE_CHARACTERS]) if not word.isascii()}


def example(text: str) -> str:
    """Return the start of the first cell that is not plain ASCII."""
    cells = (match[0] for match in re.finditer(r"[^,;\t\r\n]+", text))
    return next((cell.strip()[:_EXAMPLE_CHARACTERS] for cell in cells if not cell.isascii()), "")


def likely_code_pages(data: bytes, known_words: set[str]) -> list[str]:
    """Return the code pages that some bytes may be in, the best first. Clear evidence leaves only one."""
    sample = _sample(data)
    texts = {page: text for page in CODE_PAGES if "\ufffd" not in (text := sample.decode(page, "replace"))}
    met = {page: len(words_beyond_ascii(text) & known_words) for page, text in texts.items()}
    texts = {page: text for page, text in texts.items() if met[page] == max(met.values())}
    western = _words(texts.get("cp1252", ""))
    odd = {word for word in western if not any(_fits(word, "cp1252")[: len(_WESTERN)])}
    if not texts or ("cp1252" in texts and not odd):
        return ["cp1252"]
    costs = {page: _cost(text, page) for page, text in texts.items()}
    most = min(costs.values()) + _DOUBT + _DOUBT_PER_WORD * len(sample.split())
    running = [page for page in sorted(costs, key=costs.__getitem__) if costs[page] <= most]
    if len(running) > 1 and len(sample) >= _FEWEST_BYTES:
        running = _leading(sample, {page: texts[page] for page in running})
    if 0 < len(odd) <= _RARE_NAMES and all(map(_NEARLY_WESTERN.fullmatch, odd)):
        running.append("cp1252")
    return [page for at, page in enumerate(running) if texts[page] not in map(texts.get, running[:at])]


def _sample(data: bytes) -> bytes:
    """The first cells that are not ASCII, and enough later ones to show every such byte."""
    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())
    cells = [cell for cell in dict.fromkeys(re.split(rb'[,;\t\n"]', lines)) if not cell.isascii()]
    later = (next(cell for cell in cells if byte in cell) for byte in range(0x80, 0x100) if byte in lines)
    return b"\n".join(dict.fromkeys([*cells[:_SAMPLE_CELLS], *later]))


def _words(text: str) -> list[str]:
    """Those that are not ASCII. A sign or an initial that stands alone tells nothing."""
    return [word for word in _TOKEN.findall(text) if not word.isascii() and (len(word) > 1 or word >= "一")]


def _fits(word: str, page: str) -> list[bool]:
    """For each language of the page, whether the word could be one of its own."""
    is_rare = page in _EVERYDAY and word.encode(_EVERYDAY[page], "ignore").decode(_EVERYDAY[page]) != word
    is_all_accents = page in _LATIN and not re.search("[A-Za-z]", word)
    has_stray_capital = not word.isupper() and any(map(str.isupper, re.sub("[A-Z]", "", word[1:])))
    is_possible = not (is_rare or is_all_accents or has_stray_capital)
    return [is_possible and bool(re.fullmatch(spelling, word.lower())) for spelling in _SPELLINGS[page]]


def _cost(text: str, page: str) -> float:
    """How unlike the names of one language the text is."""
    fits = [_fits(word, page) for word in _words(text)]
    foreign = sum(map(any, fits)) - max(map(sum, zip(*fits, strict=True)), default=0)
    small = sum(word.islower() for word in _words(text) if page not in _LATIN)
    return sum(not any(each) for each in fits) + _ODD_WORD * (foreign + small)


def _leading(sample: bytes, texts: dict[str, str]) -> list[str]:
    """The pages that chardet cannot rule out."""
    import chardet

    guesses = reversed(chardet.detect_all(sample, ignore_threshold=True, include_encodings=CODE_PAGES))
    odds = {sample.decode(guess["encoding"] or "ascii", "replace"): guess["confidence"] for guess in guesses}
    best = max(odds.get(text, 0) for text in texts.values())
    return [page for page, text in texts.items() if odds.get(text, 0) * _CLEAR_LEAD >= best]
