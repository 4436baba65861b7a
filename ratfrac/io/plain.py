"""Text from a file stays plain text wherever it is shown."""

import unicodedata

# Controls and format marks (escapes, changes of direction), surrogates, and line separators.
_ACTIVE = {"Cc", "Cf", "Cs", "Zl", "Zp"}


def plain(text: object) -> str:
    r"""The text on one line, with what a terminal would act on spelled out.

    >>> plain("\x1b[2Jinlet")
    '\\x1b[2Jinlet'
    """
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in _ACTIVE else letter
        for letter in str(text)
    )


def quoted(text: str, longest: int = 60) -> str:
    """A piece of the input, cut short and in quotes, for a message."""
    return f"'{plain(text if len(text) <= longest else text[: longest - 3] + '...')}'"


def inert(text: str) -> str:
    """A CSV cell that a spreadsheet shows as text and never runs as a formula."""
    text = plain(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
