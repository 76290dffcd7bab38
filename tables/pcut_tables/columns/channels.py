"""A cytometer's channels: what to call each, and which measure no marker."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

# No arcsinh or logicle of an intensity is larger, while some raw intensity always is.
LARGEST_TRANSFORMED = 12
UNNAMED = "unnamed"  # The role of a channel whose values will decide whether it counts.
# Clocks, counters, the shape of a mass cytometer's pulse, and what analysis programs add.
RECORDS = re.compile(
    r"(?i)(?:time(?:stamp)?|hdr-|tlsw|tmsw|event(?:num|length|count)?(?:ber)?"
    r"|cell.?length|file.?(?:num|id|name)|sample.?(?:id|num)|label"
    r"|cluster|flowsom|phenograph|population|gate|sort|drop|index|tray|plate|well|bc.?sep|mahal"
    r"|(?:opt|bh|fi)?.?t.?sne|umap|omiq|pulse|trigger|saturated|original.?id)(?![a-z]{3}).*"
    r"|center|offset|width|residual|amplitude|class|batch|id|sample|file"
    r"|(?:confidence|outlier|rank|unreached)(?:_before)*"
)
# What a mass cytometer measures to tell live, single cells and their samples.
CONTROLS = re.compile(
    r"(?i)(?:^|[\W_])(?:dna\d?|beads?(?:dist)?|eq\d?|bckg\w*|background|barcode\w*|bc\d*|cisplatin"
    r"|viability|live|dead|intercalator|environ\w*|empty|blank)(?:$|[\W_])"
)
SCATTER = re.compile(r"(?i)(?:[a-z]{1,6}[ -]?)?[fsb]sc.*|[fs]s(?:[ -].*)?|.*scatter.*|lightloss.*")
PULSE = re.compile(r"(?i)(.+?)[-_ ](a|h|w|area|height|width)")
# A metal's isotope, as in 142Nd, Nd142Di or (Nd142)Dd. Cd103 is a marker: cadmium is heavier.
METAL = (
    "(?:Ar|Kr|Sr|Y|Mo|Ru|Rh|Pd|Ag|In|Sn|Sb|Te|I|Xe|Cs|Ba|La|Ce|Pr|Nd|Sm|Eu|Gd|Tb|Dy|Ho|Er|Tm|Yb|Lu"
    "|Hf|Ta|Re|Os|Ir|Pt|Au|Hg|Tl|Pb|Bi)"
)
MASS, CADMIUM = r"(?:8\d|9\d|1\d\d|20\d)", "(?:106|108|11[0-46])"
ISOTOPE = re.compile(
    rf"(?<![A-Za-z\d])\(?(?:{MASS}{METAL}|{METAL}{MASS}|{CADMIUM}Cd|Cd{CADMIUM}"
    rf"|[A-Za-z]{{1,4}}\d{{2,3}}(?=\)?D[id]))\)?(?:D[id])?(?![A-Za-z\d])"
)
# Elements that label antibodies. The others are barcodes, DNA, viability or contamination, and
# cerium is in the calibration beads.
TAG = re.compile(r"(?<![A-Za-z])(?:Y|In|Cd|La|Pr|Nd|Sm|Eu|Gd|Tb|Dy|Ho|Er|Tm|Yb|Lu|Bi)(?![a-z])")
ANTIGEN = re.compile(r"(?i)(?<![a-z])CD\d")


@dataclass(frozen=True)
class Channel:
    detector: str
    marker: str  # as the operator typed it, if at all
    is_logarithmic: bool = False  # whether its amplifier is

    @property
    def is_mass(self) -> bool:
        return bool(ISOTOPE.search(self.detector))

    @property
    def stain(self) -> str:
        """The marker without its metal. Exports may write it into the detector's name instead."""
        name = self.marker or self.detector
        if self.is_mass:
            return ISOTOPE.sub("", name).strip("_- ()")
        return "" if name == self.detector else name

    @property
    def is_record(self) -> bool:
        name = self.marker if self.stain and not self.is_mass else ""
        is_control = self.is_mass and CONTROLS.search(f"{self.detector} {self.marker}")
        return bool(RECORDS.fullmatch(self.detector) or RECORDS.fullmatch(name) or is_control)


def column_names(channels: list[Channel]) -> list[str]:
    names = [
        one.detector if RECORDS.fullmatch(one.detector) else one.marker or one.detector
        for one in channels
    ]
    uses = Counter(names)
    return [
        name if uses[name] == 1 or name == one.detector else f"{name} ({one.detector})"
        for name, one in zip(names, channels, strict=True)
    ]


def aliases(channels: list[Channel]) -> dict[str, int]:
    """A setting may name a channel by its detector, or by its marker without the metal."""
    return {
        name.casefold(): at
        for at, one in reversed(list(enumerate(channels)))
        for name in (one.stain, one.marker, one.detector)
        if name
    }


def set_aside(channels: list[Channel]) -> dict[int, str]:
    """By place, the roles of those that by their names tell nothing more about a cell's type."""
    by_detector = defaultdict(list)
    for at, one in enumerate(channels):
        pulse = PULSE.fullmatch(one.detector)
        name, part = (pulse[1], pulse[2][0].lower()) if pulse else (one.detector, "a")
        if not one.is_record and part != "w":
            by_detector[name].append((not one.is_logarithmic, not one.marker, part, at))
    # A pulse's area and height say the same. A logarithmic amplifier resolves dim cells, so its
    # channel is kept, or else the one that has a name, or else the area.
    groups = {min(parts)[-1]: [part[-1] for part in parts] for parts in by_detector.values()}
    kept = list(groups)
    dyes = [at for at in kept if not SCATTER.fullmatch(channels[at].detector)]
    stained = [at for at in dyes if any(channels[part].stain for part in groups[at])]
    roles = {at: "bookkeeping" for at in range(len(channels)) if kept and at not in groups}
    # Where the operator named several markers, a channel without a name may have held no stain.
    for at in dyes if len(stained) >= 3 else []:
        name = channels[at].detector
        if at not in stained and not ANTIGEN.search(name):
            roles[at] = "bookkeeping" if channels[at].is_mass and not TAG.search(name) else UNNAMED
    return roles
