"""Tell a text's language by its script, or by the short words that no sentence can do without."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

ENGLISH = "English"
UNNAMED = "another language"
# Each language's commonest words, less those that English texts have too.
COMMON_WORDS = {
    ENGLISH: "the and of to is that it with for this have you was are not my but from what how "
    "be can has will they there would why your been were about when which",
    "German": "der das und ist nicht ich ein eine einen mit für auf von zu den dem sich auch wie "
    "wir sie bitte mein meine kann wird sind oder aber bei nach wurde habe kein keine sehr",
    "French": "le les des une est et je pas que qui dans avec sur vous nous mais mon mes du au "
    "aux ce cette ai il elle ne très sont été de la un",
    "Spanish": "el los las una que por para con del es pero como más está muy mi tengo fue lo al "
    "y este esta puedo hay se su de la un en",
    "Portuguese": "não uma que para com os da dos das em é mais meu minha foi por muito está "
    "tenho você são ao pelo mas se de um",
    "Italian": "il che di è una della sono gli con ho mio mia anche nel più questo alla ma molto "
    "le del si da la un",
    "Dutch": "het een ik niet dat zijn voor mijn ook maar heb wordt naar bij deze geen aan er te "
    "op de en van",
    "Swedish": "och att det är som på för inte jag av har ett från mycket min kan en",
    "Danish or Norwegian": "og det er som på ikke jeg av af har til fra meget mye min kan en",
    "Finnish": "ja ei että oli olen mutta kun ovat tämä minun myös kanssa hän joka",
    "Polish": "nie się jest że na jak ale czy dla jestem mój moje bardzo przez od oraz",
    "Czech or Slovak": "je že na se sa jsem som ale jak není nie který byl pro od také",
    "Hungarian": "az és hogy nem egy vagy csak már volt nagyon ez meg",
    "Romanian": "și şi în nu este cu pe că pentru sunt din mai fost foarte de la un",
    "Croatian or Serbian": "je da na se za sam nije ali od su koji što kako",
    "Turkish": "ve bir bu için ile değil çok ama daha olarak gibi ne ben yok",
    "Indonesian or Malay": "yang dan tidak saya ini itu dengan untuk dari ke ada bisa sudah di",
    "Tagalog": "ang ng mga sa ko ako hindi ito yung naman na",
    "Swahili": "na ya wa kwa katika ni za kwamba sana hii lakini",
    "Vietnamese": "và của không tôi có là được cho với này những một",
}
WORDS = {language: frozenset(words.split()) for language, words in COMMON_WORDS.items()}
JUDGED_LETTERS = 500
LEAST_SIGNS = 2  # One foreign word may be a name.
LEAST_SHARE = 0.1  # Of the texts. Fewer in other languages do not call for another model.


def language_of(text: str) -> str:
    """English, unless the text shows otherwise: a list of names or keywords shows nothing."""
    text = re.sub(r"\S*[/@]\S*", " ", unicodedata.normalize("NFKC", text[:JUDGED_LETTERS]))
    words = re.findall(r"[^\W\d_]+", text.lower())
    letters = "".join(words)
    others = [
        letter for letter in letters if letter > "\u02ff" and not "\u1e00" <= letter < "\u1f00"
    ]
    if len(others) > len(letters) / 4:
        scripts = Counter(unicodedata.name(letter, "another").split()[0] for letter in others)
        return f"{scripts.most_common(1)[0][0].title().replace('Cjk', 'Chinese')} script"
    hits = {language: sum(word in own for word in words) for language, own in WORDS.items()}
    n_english, best = hits.pop(ENGLISH), max(hits, key=hits.__getitem__)
    signs = hits[best] + sum(not word.isascii() for word in words)
    if signs < min(LEAST_SIGNS, max(1, len(words) / 4)) or signs <= n_english:
        return ENGLISH
    return best if hits[best] else UNNAMED


def other_languages(texts: Sequence[str]) -> str:
    """Such as "80% of the texts are in German", or empty if nearly all are English."""
    found = Counter(language_of(text) for text in texts if text)
    n_texts, n_others = found.total(), found.total() - found.pop(ENGLISH, 0)
    if n_others <= LEAST_SHARE * n_texts:
        return ""
    named = [name for name, n in found.most_common(3) if n >= LEAST_SHARE * n_others]
    listed = " or ".join(named) or "other languages"
    return f"About {n_others / n_texts:.0%} of the texts are in {listed}"
