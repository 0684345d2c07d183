"""Capitals three rows high, for a prompt that must be read from beside the patient."""

# Five rows of dots, each a digit in base 32.
_DOTS = {
    "A": "25755", "C": "34443", "D": "65556", "E": "74647", "G": "34553", "H": "55755", "I": "72227", "K": "55655",
    "L": "44447", "M": "hrlhh", "N": "9db99", "O": "25552", "P": "65644", "R": "65655", "S": "34216", "T": "72222",
    "U": "55557", "V": "55552", "Y": "55222", "F": "74644", "W": "hhlrh", " ": "00000",
}  # fmt: skip
_CELLS = " ▄▀█"


def large_letters(words: str) -> list[str]:
    return [" ".join(row) for row in zip(*map(_letter, words.upper()), strict=True)]


def _letter(letter: str) -> list[str]:
    dots = [0, *(int(digit, 32) for digit in _DOTS[letter])]
    columns = range(max(3, max(dots).bit_length()))[::-1]
    pairs = zip(dots[::2], dots[1::2], strict=True)
    return ["".join(_CELLS[2 * (upper >> x & 1) + (lower >> x & 1)] for x in columns) for upper, lower in pairs]
