"""Telling the code page of text that is not Unicode.

Nearly any bytes decode in several, and a statistical guess fails on the few names that a table holds. So a page is
taken only if the text is spelt as its languages are, and otherwise none is.
"""

import re
from contextlib import suppress

CHOICES = {
    "cp932": "Japanese, Shift JIS",
    "euc_jp": "Japanese, EUC",
    "cp1252": "Western European, Windows",
    "cp850": "Western European, DOS",
    "mac_roman": "Western European, Mac",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "gb18030": "Chinese, simplified",
    "cp950": "Chinese, traditional",
    "cp949": "Korean",
}
WESTERN = "cp1252"
RUNS_JUDGED = 2_000

_HALF_WIDTH = "\uff61-\uff9f"
_VOICED = re.compile("[ｳｶ-ﾄﾊ-ﾎ]ﾞ|[ﾊ-ﾎ]ﾟ")
_EUC_WORDS = re.compile("[ぁ-んァ-ン]{2}|日付|終値|価格|銘柄|数量|口座|注文|会社")
_SMALL = "àáâãäåæçèéêëìíîïñòóôõöøùúûüÿœßš"
_PAIRS = "çã çõ çà çû çè çé éé éç éâ éï ïé äß öß üß ää öö äö öä åå íñ ñá ñé ñí ñó ñú úñ áñ óñ éñ"
_SIGNS = "‘’“”–—…•€£¥©®™°·«»±§×½ºª¡¿\u00a0"
_SIGN_IN_A_WORD = "’–—·…×\u00a0"


def of(data: bytes) -> str | None:
    for page, is_spelt_so in (("cp932", _is_shift_jis), (WESTERN, _is_western), ("euc_jp", _is_euc)):
        with suppress(UnicodeDecodeError):
            if is_spelt_so(data.decode(page), data):
                return page
    return None


def _runs(text: str) -> list[tuple[str, str, str]]:
    """Each run of characters outside ASCII, with the one before and the two after it."""
    found = zip(re.finditer(r"[^\x00-\x7f]+", text), range(RUNS_JUDGED), strict=False)
    return [(text[max(run.start() - 1, 0) : run.start()], run[0], text[run.end() : run.end() + 2]) for run, _ in found]


def _is_shift_jis(text: str, data: bytes) -> bool:
    if re.search("[\x80\ue000-\uf8ff]", text):
        return False
    runs = _runs(text)
    if any(_is_japanese_run(*run) for run in runs):
        return True
    is_half_width = all(re.fullmatch(f"[{_HALF_WIDTH}]{{2,}}", run) for _, run, _ in runs)
    return is_half_width and not re.search("[｡-､ｦ]", text) and bool(_VOICED.search(text) or not _reads_as_euc(data))


def _is_japanese_run(before: str, run: str, after: str) -> bool:
    """It has a sign, kana or everyday kanji. Inside a word, each may be a Western accent with the letter after it."""
    codes = [character.encode("cp932") for character in run[:20]]
    beside = before.isalpha(), after[:1].isalpha()
    is_in_a_word = any(beside) if len(run) == 1 else beside[0] and after[:1].islower()
    if is_in_a_word and all(code[-1:].isalpha() for code in codes):
        return False
    return any(len(code) == 2 and code[0] <= 0x98 for code in codes)


def _reads_as_euc(data: bytes) -> bool:
    """Korean and Chinese come in pairs of high bytes, each of which cp932 takes for a half-width kana."""
    with suppress(UnicodeDecodeError):
        return bool(data.decode("euc_kr"))
    return False


def _is_euc(text: str, data: bytes) -> bool:
    """Chinese and Korean also decode as kanji, but not as kana or these words."""
    return bool(_EUC_WORDS.search(text))


def _is_western(text: str, data: bytes) -> bool:
    return all(_is_western_run(*run) for run in _runs(text))


def _is_western_run(before: str, run: str, after: str) -> bool:
    letters = run.strip(_SIGNS)
    beside = before.isalpha(), after[:1].isalpha()
    if not letters:
        return len(run) <= 3 and (not all(beside) or run in _SIGN_IN_A_WORD)
    if letters.lower() not in (*_SMALL, *_PAIRS.split()):
        return False
    if letters.isupper() and run == letters and (before.islower() or (beside[0] and after[:1].islower())):
        return False
    return any(beside) or letters.lower() in "àéèóå"
