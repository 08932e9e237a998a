"""Text for Streamlit, which reads Markdown in nearly every label and message."""

import re

_MARKUP = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit finds links, emoji and icons after it has undone backslashes, so these are broken up.
_FOUND_LATER = re.compile(r"(?<=:)(?=/|[\w+-]+[:/])|(?<=www)(?=\.)|(?<=@)", re.IGNORECASE)
_WORD_JOINER = "\u2060"


def plain(text: object) -> str:
    """Markdown that shows exactly this text."""
    joined = _FOUND_LATER.sub(_WORD_JOINER, " ".join(str(text).split()))
    return _MARKUP.sub(r"\\\g<0>", joined)
