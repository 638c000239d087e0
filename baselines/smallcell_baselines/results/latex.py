"""Users' text in a form that pdfLaTeX prints as it was typed, with no package."""

import re
import unicodedata

RESERVED = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"`": r"\textasciigrave{}", '"': r"\texttt{\char34}"}
    # At the start of a row, these would be read as options of the line break before them.
    | {"[": "{[}", "*": "{*}"}
)
SIGNS = (
    {"<": "<", ">": ">", "≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "≠": r"\neq", "∈": r"\in"}
    | {"−": "-", "±": r"\pm", "×": r"\times", "√": r"\surd", "∑": r"\sum", "∂": r"\partial"}
    | {"|": "|", "→": r"\to", "∞": r"\infty", "∇": r"\nabla", "ℓ": r"\ell"}
)
SUBSCRIPTS = {chr(0x2080 + digit): f"_{digit}" for digit in range(10)}
SUPERSCRIPTS = {sign: f"^{unicodedata.digit(sign)}" for sign in "⁰¹²³⁴⁵⁶⁷⁸⁹"} | {"⁻": "^-"}


def _greek() -> dict[str, str]:
    # LaTeX has no command for a letter that looks like a Latin one.
    like_latin = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
    variants = {"ε": "varepsilon", "φ": "varphi", "ς": "varsigma", "ϑ": "vartheta"}
    names = variants | {"ϵ": "epsilon", "ϕ": "phi", "λ": "lambda", "Λ": "Lambda"}
    for letter in "αβγδζηθικμνξπρστυχψωΓΔΘΞΠΣΥΦΨΩ":
        name = unicodedata.name(letter).split()[-1]
        names[letter] = name.title() if letter.isupper() else name.lower()
    upright = {letter: rf"\mathrm{{{latin}}}" for letter, latin in like_latin.items()}
    return upright | {letter: f"\\{name}" for letter, name in names.items()}


MATHEMATICS = SIGNS | SUBSCRIPTS | SUPERSCRIPTS | _greek()
ESCAPES = str.maketrans(RESERVED | {sign: f"${code}$" for sign, code in MATHEMATICS.items()})


def escape_latex(text: str) -> str:
    """Other scripts, such as Cyrillic or Chinese, stay as they are: the document must set them."""
    one_line = re.sub(r"[\s\x00-\x1f\x7f]", " ", unicodedata.normalize("NFC", text))
    # TeX would join two of these into a dash or a quotation mark.
    return re.sub(r"([-',])(?=\1)", r"\1{}", one_line.translate(ESCAPES))
