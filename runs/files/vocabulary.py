"""The words by which the importer recognises headings and cells. Each role's own headings are in `columns`.

These lists are not meant to grow. No list of words can make an import safe: a strict import does that, by asking
a person for the role of every column of data. The lists only save clicks, and keep released clients working.
"""

import re
from collections.abc import Mapping
from functools import lru_cache
from string import ascii_uppercase

from designs.planning.names import name_key

Meanings = Mapping[str, Mapping[str, str | None]]
"""What the user says that the file's own words mean, by the kind of word: factor, status or response."""


@lru_cache(maxsize=4096)
def heading_key(text: str) -> str:
    """Return the form in which words are compared: without case, spaces and most punctuation."""
    return re.sub(r"[-_.:*?'\"]", "", name_key(text)).lstrip("#") or name_key(text)


def keys(words: str) -> frozenset[str]:
    """Return the `heading_key` of each word in a list with commas."""
    return frozenset(map(heading_key, words.split(",")))


# Values in cells

MISSING = frozenset({"", "NA", "<NA>", "NaN", "nan", "NaT", "*", ".", "•"})
"""How R, pandas, NumPy, Minitab and JMP write a missing value."""
NO_STEP = MISSING | {"-", "–"}
VERDICTS = {
    **dict.fromkeys(("pass", "passed", "yes", "y", "true", "t", "ok", "success", "✓", "✔"), 1.0),
    **dict.fromkeys(("fail", "failed", "no", "n", "false", "f", "failure", "✗", "✘"), 0.0),
}
"""The value of each word for a pass or a fail."""
OTHER_VERDICTS = ("ja", "nein", "oui", "non", "sí", "si", "sim", "não", "是", "否", "+", "-")
"""These suggest a column of passes and fails, but are not read as such."""
CENSORING_SIGNS = frozenset({"<", ">", "<=", ">=", "≤", "≥"})
NOT_CENSORED = ("no", "false", "0", "=", "-")
FACTOR_CODES = (
    list(ascii_uppercase),
    [str(number) for number in range(1, 51)],
    [str(number) for number in range(50)],
    ["I", "II", "III", "IV", "V", "VI", "VII", "VIII"],
)
"""The letters and numbers that labs write in place of the factors' names."""
CHINESE_WORDS = re.compile(
    "备注|结果|产率|浓度|粒径|浑浊|混浊|沉淀|澄清|合格|成功|良好|凝胶|结晶|分层|白色|黄色|颗粒|加热|搅拌|过滤|冷却|"
    "缓冲|催化|蛋白|淀粉|面粉|鸡蛋|牛奶|氯化|甲醇|名称|成分|批次|北京|南京"
)
"""Words of the lab whose bytes are valid Korean too, but nonsense there."""

# Headings of columns that accompany the results

RUN_LABELS = keys(
    "replicate, replicates, rep, repeat, block, batch, plate, well, day, date, id, run id, sample, sample id, "
    "no, nr, #, index, row, trial, run order, std order, experiment, operator, stage, run number, external id, "
    "unnamed: 0, pt type, center pt, lot, purchase order, work order, sort order, standard order, "
    "vial, tube, flask"
)
"""These tell runs apart, and are neither a response nor a part of an order."""
PEOPLE = keys("operator, analyst, technician, chemist, user, name, initials, who, by")
FREE_TEXT = PEOPLE | keys(
    "observation, observations, description, bemerkung, bemerkungen, kommentar, notiz, remarque, remarques, "
    "commentaire, observaciones, comentario, opmerking"
)
"""A column with one of these headings should hold words."""
UNITS = frozenset({"unit", "units", "uom", "einheit", "unité", "unidad"})
DETECTION_LIMITS = keys("lod, loq, lloq, blq, bdl")

# Headings of responses and variables

OUTCOMES = keys(
    "yield, score, count, size, conversion, recovery, purity, activity, viscosity, signal, ausbeute"
)
"""Quantities that are usually measured."""
CONDITIONS = keys(
    "temperature, temp, temperatur, ph, dose, speed, rpm, pressure, humidity, concentration, conc, time, minutes, "
    "hours, température, temperatura, drehzahl, druck, vitesse, pression"
)
"""Quantities that are usually set."""
AMOUNTS = keys("amount, mass, weight, volume, dose, quantity, conc, concentration")
DERIVED = keys(
    "sd, se, sem, stdev, rsd, cv, error, predicted, expected, fitted, residual, target, limit, spec"
)
"""These mark a number that was calculated or specified, and not measured."""
REVISED = keys(
    "actual, real, measured, weighed, used, corrected, corr, adjusted, revised, new, retest, rerun, remeasured"
)
"""These mark a value that may supersede the one in another column."""
QUANTITY_NAMES = keys("analyte, parameter, variable, property, metric, measure, quantity")
"""A column with one of these headings says which quantity each row holds."""
REPEAT = re.compile(
    r"(?:r(?=\d)|rep|replicate|repeat|reading|trial|dup|duplicate|triplicate|wdh|wiederholung|2nd|3rd|[4-9]th)(\d*)"
)
PLACEHOLDER = re.compile(r"Unnamed: \d+|\.\.\.\d+|X(\.\d+)?|Column ?\d+|")
"""What pandas, readr, R and Excel call a column that had no heading."""

# Words about orders

ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
STEPS = keys("pos, position, step, stage, slot, addition, stop, order, nth")
ORDERS = keys("order, sequence, seq, permutation, perm, ordering, reihenfolge, ordre, orden, ordem, 顺序")
BEFORE_OR_AFTER = keys("first, last, before, after, then")
REVERSED = keys("reverse, reversed, inverse, inverted, backwards")
PROCEDURES = keys("recipe, protocol, procedure, addition, mixing, scheme, treatment, variant")
NUMBERING = keys("no, nr, number, id, code, of, method")
"""These may accompany a word for an order or a procedure, as in `Recipe no`."""
TIMES = keys("t, time, at, min, minutes, s, sec, seconds, h, zeit")
FOR_COMPARISON = keys("best, baseline, previous, next")
"""These introduce an order that is given only for comparison."""
NOT_AS_RUN = FOR_COMPARISON | keys("planned, plan, asked, proposed, suggested, standard")
"""These head an order that need not be the one that was run."""

# Whether a row counts

GOOD_STATUSES = keys(
    "measured, pending, withdrawn, done, ok, okay, complete, completed, finished, final, pass, passed, valid, good, "
    "approved, accepted, success, successful, checked, verified, reviewed, released, new, recorded, run, included, "
    "confirmed, validated, QC passed, passed QC, QC ok, ✓, ✔, repeated, rerun, remeasured, analysed, analyzed, "
    "reported, signed, submitted, closed, fertig, erledigt, gemessen, geprüft, freigegeben, terminé, validé, 完成"
)
STATUS_FILLERS = keys("and, again, twice, late, by, on, at")
"""These do not change the meaning of a good status, as in `checked and approved`."""
BAD_STATUS = re.compile(
    r"\b(?:fail|abort|exclu|void|invalid|reject|discard|cancel|not\b|nok\b|ng$|bad\b|error)", re.IGNORECASE
)
"""In a column of statuses, this speaks against a row."""
FAILURE = re.compile(
    r"(?:(?:run|qc|test|sample)\W)?(?:fail(?:ed|ure)?|abort(?:ed)?|excluded?|void(?:ed)?|invalid|reject(?:ed)?"
    r"|discard(?:ed)?|cancell?ed|contaminated|spil(?:led|t)|outlier|omit(?:ted)?|crashed)"
    r"(?:\W(?:run|qc|test)| (?:from|because|due to) .*)?\W*"
    r"|.*\b(?:aborted|do not use|don't use|(?:ignore|exclude|discard) this)\b.*"
    r"|abgebrochen|abbruch|fehlgeschlagen|fehlversuch|verworfen|ungültig|échec|échoué|annulé|fallido|失败",
    re.IGNORECASE,
)
"""In any column, a clause like this speaks against a row."""
YES = keys("true, t, yes, y, 1, x, ✓, ✔, ja, wahr, oui, vrai, sí, 是") | {"1.0"}
NO = keys("false, f, no, n, 0, -, none, nein, falsch, non, faux, 否") | {"0.0"}
EXCLUDING = keys(
    "exclude, excluded, omit, omitted, outlier, invalid, failed, aborted, rejected, discard, discarded, void, ignore, "
    "skip, flag, flagged, deleted, removed, crashed, ausreißer, verworfen, ausgeschlossen"
)
"""Under one of these headings, a yes means that the row does not count."""
INCLUDING = keys(
    "valid, include, included, use, keep, ok, passed, accepted, qc, success, successful, gültig, valide, válido"
)
"""Under one of these headings, a yes means that the row counts."""
FLAGS = EXCLUDING | INCLUDING | {"status"}
NOT_A_RUN = re.compile(
    r"(?:mean|average|avg|median|s\.?d|std?\.? ?dev|std|sem|total|sum|example|e\.g"
    r"|mittelwert|stabw|beispiel|moyenne|exemple)\W?",
    re.IGNORECASE,
)
"""The label of a row that holds a summary or an example."""

# Tables of factors

COORDINATES = {
    **dict.fromkeys(keys("lat, latitude"), "latitude"),
    **dict.fromkeys(keys("lon, lng, long, longitude"), "longitude"),
}
TOTALS = keys("total, totals, grand total, sum, mean, average")
NAMES = keys(
    "name, names, factor, factors, factor name, components, ingredients, reagents, compounds, drugs, cities"
)
"""These head the factors' names wherever they stand."""
FACTOR_KINDS = keys(
    "component, ingredient, reagent, compound, drug, city, item, step, material, substance, chemical, label, additive, "
    "faktor, reagenz, komponente, stoff, réactif, facteur, reactivo, 名称, 试剂, 因子"
)
"""These head the factors' names in the first row of a table. Anywhere else, each may be a factor."""
COUNTERS = keys("#, no, nr, number, id, index, row, step, item, unnamed: 0")
CATALOGUES = keys("cat, catalog, catalogue, cas, lot, batch, article, art, item, part, product")
