"""Axis labels as a paper would print them, in Matplotlib's mathtext."""

import re

_LONGEST = 40  # a longer formula does not fit beside a panel
_SITE = r"([0-9]+|\[j\])"
_TOKEN = re.compile(
    rf"(adag|[XPna])_?{_SITE}(?:\^([0-9]+))?|\^([0-9]+)|(h\.c\.)|([0-9]+(?:\.[0-9]+)?[ij]?|[-+/()])|([* ])"
)
_OF_MODEL = {
    "J": "hopping $J$",
    "U": "Kerr strength $U$",
    "detuning": r"detuning $\Delta$",
    "drive": "drive",
    "pump": "two-photon drive",
    "loss": "loss rate",
    "thermal": "thermal photons",
    "dephasing": "dephasing rate",
    "two_photon_loss": "two-photon loss rate",
}
_OF_LATTICE = {"mean(n)": r"mean $\langle n\rangle$", "mean(g2)": "mean $g^{(2)}(0)$"}


def plain(text: str, longest: int = 70) -> str:
    """A user's text, kept from being read as a formula."""
    text = " ".join(text.split())
    if len(text) > longest:
        text = text[: longest // 2] + "..." + text[-longest // 2 :]
    return text.replace("$", r"\$")


def observable(text: str, modes: int | None = None) -> str:
    """n0 reads <n_0>. With one mode, g2 needs no index. What is not understood stays as it was typed."""
    name, inside = call.groups() if (call := re.fullmatch(r"(\w+)\((.*)\)", text)) else ("", text)
    sites = re.sub(r"[ \[\]]", "", inside) if re.fullmatch(rf"{_SITE}(, *{_SITE})?", inside) else ""
    if text in _OF_LATTICE:
        return _OF_LATTICE[text]
    if name in ("Re", "Im") and len(text) <= _LONGEST:
        return f"{name} {observable(inside, modes)}"
    if name == "g2" and sites:
        return "$g^{(2)}(0)$" if modes == 1 else f"$g^{{(2)}}_{{{sites}}}(0)$"
    if name == "parity" and sites:
        return rf"parity $\langle\Pi_{{{sites}}}\rangle$"
    if name == "var" and (formula := operator(inside)):
        return rf"$\mathrm{{Var}}({formula})$"
    return rf"$\langle {formula}\rangle$" if (formula := operator(text)) else plain(text, _LONGEST)


def operator(text: str) -> str:
    """A polynomial as a formula, without the dollars; empty if it is long or spelt in a rarer way."""
    text = text.replace("**", "^")
    tokens = list(_TOKEN.finditer(text)) if len(text) <= _LONGEST else []
    if "".join(token[0] for token in tokens) != text or re.search(r"(^|\^[0-9]+|[* ])[* ]*\^", text):
        return ""
    return "".join(map(_typeset, tokens))


def _typeset(token: re.Match) -> str:
    name, site, own_power, power, closing, verbatim, _ = token.groups()
    if name:
        above = r"\dagger " * (name == "adag") + (own_power or "")
        return f"{name[0]}_{{{site.strip('[]')}}}" + f"^{{{above}}}" * bool(above)
    if token[0] == "*" and token.string[token.end() :].lstrip()[:1].isdigit():
        return r"\cdot "  # or 2*3 would read 23
    return f"^{{{power}}}" if power else r"\mathrm{h.c.}" if closing else verbatim or ""


def swept(path: str) -> str:
    """The axis of a swept key, from its path in the experiment file."""
    match path.split(".", 2):
        case ["model", "hamiltonian" | "jumps" as part, text] if formula := operator(text):
            return f"{'coefficient' if part == 'hamiltonian' else 'rate'} of ${formula}$"
        case ["model", key]:
            return _OF_MODEL.get(key, key)
        case ["model", key, mode] if key in _OF_MODEL and mode.isdigit():
            return f"{_OF_MODEL[key]} of mode {mode}"
        case ["circuit", gate, argument]:
            greek = argument in ("kappa", "theta", "phi", "alpha", "eta")
            return (rf"$\{argument}$" if greek else argument) + f" of gate {gate}"
    return plain(path.removeprefix("model.").replace(".", " "))
