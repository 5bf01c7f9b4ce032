"""A guess at the code page of files that are not Unicode."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress

# The likelier first, since a tie goes to the earlier.
_CODE_PAGES = (
    *("cp1252", "cp1254", "cp1250", "cp1251", "cp1253", "cp1257", "cp1255", "cp1256"),
    *("cp932", "gbk", "cp949", "cp950", "cp874", "cp1258", "mac_roman", "cp850"),
)
_FIELD_ENDS = r'[,;\t\r\n"]+'
_SAMPLE_FIELDS = 2_000

# A few short ids are too little for statistics, which then favour exotic readings of plain accents.
# So the commonest code pages are first tried by whether their words could be words at all.
_WORD = re.compile(r"[^\x00-@\[-`{-\x7f\s€°±×–—‘’“”„«»®™²º½¼]+")
_LATIN = "(?i:(?=.*[a-z]|.{{1,2}}$)(?:[a-z]|{})+)"
_POSSIBLE_WORD = {
    "cp1252": _LATIN.format(r"[ßà-ëí-ïñ-ôö-üšžªµ]|ì\b|õe|œ[iu]") + "|(?i:us)?[£¥§©]|c?m³",
    "cp1250": _LATIN.format("[áâäăąćčďđéęěíîĺľłńňóôöőŕřśşšţťúüůűýźżž]"),
    "cp1251": "[А-ЯЁЄІЇ№]+|[А-ЯЁЄІЇ]?[а-яёєії]+",
    "cp1254": _LATIN.format("[çğıİöşü]"),
    "cp1253": "[Α-Ω]+|[Ά-Ω]?[ά-ώ]+",
}


def guess_code_page(files: Iterable[bytes], known_text: Iterable[str]) -> str:
    """One code page for all the files, so that an id reads the same in each.

    The best evidence is a field that also occurs in `known_text`, whose encoding is certain.
    """
    parts = re.split(_FIELD_ENDS.encode(), b"\n".join(files))
    fields = list(dict.fromkeys(part.strip() for part in parts if not part.isascii()))
    readings = {}
    for code_page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings[code_page] = b"\n".join(fields).decode(code_page).split("\n")
    known = {part.strip() for text in known_text for part in re.split(_FIELD_ENDS, text)}
    shared = {code_page: len(known.intersection(texts)) for code_page, texts in readings.items()}
    candidates = [code_page for code_page, count in shared.items() if count == max(shared.values())]
    for code_page in (name for name in candidates if name in _POSSIBLE_WORD):
        words = [w for w in _WORD.findall(" ".join(readings[code_page][:_SAMPLE_FIELDS])) if not w.isascii()]
        if sum(not re.fullmatch(_POSSIBLE_WORD[code_page], word) for word in words) <= len(words) // 20:
            return code_page
    return _most_like_language(b" ".join(fields[:_SAMPLE_FIELDS]), candidates)


def _most_like_language(sample: bytes, candidates: list[str]) -> str:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=candidates, preemptive_behaviour=False).best()
    alike = {codecs.lookup(name).name for name in best.could_be_from_charset} if best else set()
    return next((name for name in candidates if codecs.lookup(name).name in alike), candidates[0])
