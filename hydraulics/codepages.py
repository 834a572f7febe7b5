"""Which code page a file that is not Unicode was saved in.

General detectors need running prose. A network or a price list has a few words among its numbers,
often single letters in ids, so each candidate is scored on how much those words look like words.
"""

import re
from itertools import islice

_WORD = re.compile(rb"[0-9A-Za-z]{0,2}+[\x80-\xff][@-Z\\^-z0-9\x80-\xff]{0,60}")
_SYMBOLS = "°²³µ€£¥§±×·–—‘’“”«»…\xa0"

# Each code page's common letters, then its rarer ones. On a tie the earlier page wins.
_ALPHABETS = {
    "cp1252": ("éèàçñáíóúäöüßãõâêôåøæºª", "ëîïìòùûœÿ"),
    "cp1253": ("αβγδεζηθικλμνξοπρστυφχψωςάέήίόύώ", ""),
    "cp1251": ("оеаинтсрвлкмдпуяызб", "ьгчйхжшюцщэфъёіїє"),
    "cp1250": ("áéíóúýčěřšžłąęśżćńőűăşţöüä", "ůňťďľźđâîô"),
    "cp850": ("éèàçñáíóúäöüßãõâêôåøæ", "ëîïìòùûºª"),
}
_NOT_LATIN = ("cp1253", "cp1251")


def likely_code_pages(data: bytes) -> list[str]:
    """The candidates, likeliest first."""
    first = re.search(rb"[\x80-\xff]", data)
    start = max(0, first.start() - 2) if first else 0
    found = _WORD.finditer(data, start, start + 2_000_000)
    words = {match[0] for match in islice(found, 2000)}
    scores = {page: sum(_score(word, page) for word in words) for page in _ALPHABETS}
    scores["gbk"] = sum(map(_chinese_score, words))
    return sorted(scores, key=lambda page: -scores[page])


def _score(word: bytes, page: str) -> float:
    common, rare = _ALPHABETS[page]
    text = f"  {word.decode(page, 'replace')} "
    score = 0.0
    for earlier, before, letter, after in zip(text, text[1:], text[2:], text[3:], strict=False):
        if letter.isascii():
            continue
        if letter in _SYMBOLS:
            score += 0.2 if before.isalpha() and after.isalpha() else 1
            continue
        small = letter.lower()
        score += 1 if small in common else 0.5 if small in rare else -1
        if letter.isupper() and before.islower():
            score -= 1.5
        if page in _NOT_LATIN:
            score -= 1.5 * any(c.isascii() and c.isalpha() for c in (before, after))
            score -= 2 * (letter == "ς" and after.isalpha())
            score += 0.5 * (letter == "ς")
        elif not (earlier.isascii() or before.isascii()):
            score -= 2  # three accented letters in a row
        elif letter not in "Øøàº" and not any(c.isascii() and c.isalpha() for c in text):
            score -= 0.75  # an accented letter is seldom a word, or an id's prefix
    return score


def _chinese_score(word: bytes) -> float:
    score = 0.0
    for character in word.decode("gbk", "replace"):
        if character == "\ufffd":
            score -= 4
        elif not character.isascii():
            code = character.encode("gb2312", "ignore")
            everyday = code and (0xB0 <= code[0] <= 0xD7 or code[0] in (0xA1, 0xA3))
            score += 1.9 if everyday else -0.5
    return score
