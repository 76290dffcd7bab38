"""Which of the offered sentence models a job uses, and what it tells the user of that."""

from pcut.errors import InputError, Notice, Remedy
from pcut.inputs.sentences import SentenceModel
from pcut.inputs.text_models import DEFAULT_MODEL, NO_MODEL, NoModel, load_model, offered, why_none
from pcut.released.text_models import as_released


def choose_model(asked: str | None, languages: str) -> tuple[SentenceModel | None, list[Notice]]:
    """The one asked for, or else the first that suits the texts. With None, terms are counted.

    `languages` is a clause that names those other than English, if the texts have any.
    """
    if asked == NO_MODEL:
        return None, []
    reason = why_none()
    for name in [asked] if asked else [] if reason else offered():
        if languages and not asked and offered()[name] == DEFAULT_MODEL:
            reason = f"{name} knows only English"  # So there is no need to fetch it.
            continue
        try:
            model = load_model(name)
        except NoModel as failure:  # To go on without it would be to give another answer.
            raise InputError(
                "text_model_unavailable",
                f"The sentence model is not available ({failure}). Try again later, or set "
                f"text_model={NO_MODEL} to compare the texts by the words that they share.",
            ) from None
        is_unfit = languages and model.knows_only_english
        reason = f"{name} knows only English"
        if asked or not is_unfit:
            summary = f"{languages}. " * bool(languages)
            summary += f"Texts were compared by meaning, with {model.name}."
            unfit = [_not_english(f"{languages}, and {reason}.", asked)] if is_unfit else []
            return model, [Notice.note("text_embedded", summary), *unfit]
    terms = "runs of letters" if languages else "words"
    detail = (
        f"There is no sentence model{' for these texts' * bool(languages)} ({reason}), so texts "
        f"were compared by the {terms} that they share (TF-IDF), not by their meaning."
    )
    summary = (
        f"{languages}. Without a multilingual model they were compared by character n-grams, so "
        "texts in different languages will not share a cluster."
    )
    return None, [Notice("text_by_words", detail), *[_not_english(summary, None)] * bool(languages)]


def _not_english(summary: str, asked: str | None) -> Notice:
    """Left to itself, a job has tried every model. Otherwise another may serve."""
    others = [name for name in offered() if asked and name != asked]
    other = next((name for name in others if "multi" in name.lower()), None)
    advice = "Set text_model to choose another. The operator lists them in PCUT_TEXT_MODEL."
    remedy = Remedy(f"Use {other}" if other else "Choose the model", {"text_model": other})
    return Notice.warning("text_not_english", summary, advice, remedy)


def settled_model(name: str, digest: str) -> SentenceModel:
    """The one that a job began with, by whatever name this host has it."""
    reason = "PCUT_TEXT_MODEL is none"
    for short_name in sorted(offered(), key=lambda short_name: not name.endswith(short_name)):
        try:
            model = load_model(short_name)
        except NoModel as failure:
            reason = str(failure)
            if name.endswith(short_name):
                break
            continue
        if settled := model if digest == model.digest else as_released(model, digest):
            return settled
        reason = f"it has another, {model.name}"
    raise InputError(
        "text_model_unavailable",
        f"The job's texts are embedded by {name}, which this host lacks ({reason}). Give the API "
        "and every worker the same PCUT_TEXT_MODEL, or send a new job.",
    )
