"""Choose among an instrument's data sets, genomes, folders or modalities, by the setting sheet."""

from pcut.errors import InputError, Notice, Remedy
from pcut_tables.base.settings import Settings
from pcut_tables.base.wording import name_all, quote


def chosen_part(names: list[str], noun: str, settings: Settings) -> tuple[str, list[Notice]]:
    """The first, unless `sheet` gives another's name or number."""
    if settings.sheet is None:
        summary = f"Read the {noun} {quote(names[0])}, not {name_all(names[1:])}."
        remedy = Remedy(f"Choose the {noun}", {"sheet": None})
        notice = Notice.warning("sheet_guessed", summary, "Set sheet to choose.", remedy)
        return names[0], [notice] if names[1:] else []
    by_name = {str(number): name for number, name in enumerate(names, 1)}
    by_name |= {key: name for name in names for key in (name.rstrip("/_"), name)}
    if settings.sheet not in by_name:
        detail = f"Setting sheet cannot be {quote(settings.sheet)}. The file has {name_all(names)}."
        raise InputError("invalid_settings", detail)
    return by_name[settings.sheet], []
