"""Zeros that mean "not detected", as among a proteome's log intensities near 25."""

import numpy as np
from scipy.special import gammaln

LEAST_COLUMNS = 5  # In fewer, the rows with a zero may well be a group.
MOST_ZEROS = 0.5  # With more, the table lists what each row has.
FAR = 8  # from zero to a column's least other value, in deviations of log(1 + x)
LEAST_CORRELATION, LEVEL = 0.25, 0.01
MOST_ROWS, MOST_PARTNERS = 2000, 1000


def find_dropouts(sample: np.ndarray) -> np.ndarray:
    """Marks the columns in which a zero is no measurement, also if only a new row has one."""
    zeros = sample == 0
    has_zeros, found = zeros.any(axis=0), np.zeros(sample.shape[1], bool)
    if has_zeros.sum() < LEAST_COLUMNS or zeros.mean() > MOST_ZEROS:
        return found
    known = sample > 0
    n_known = np.maximum(known.sum(axis=0), 1)
    # On this scale the test serves for intensities and for their logarithms alike.
    logs = np.log1p(sample, out=np.zeros(sample.shape), where=known)
    least = logs.min(axis=0, where=known, initial=np.inf)
    deviations = np.sqrt((known * (logs - logs.sum(axis=0) / n_known) ** 2).sum(axis=0) / n_known)
    varies = (n_known > 2) & (deviations > 1e-9)  # A flag does not.
    is_far = (least > FAR * deviations) & ~(sample < 0).any(axis=0)
    shown = is_far & varies & has_zeros
    if shown.sum() < max(LEAST_COLUMNS, np.sum(varies & has_zeros) / 2):
        return found
    # A column with hardly any values is judged by the company that it keeps.
    found = is_far & (varies | (least >= least[shown].min()))
    found[found] = ~have_pattern(sample, found, 0)
    return found & (np.sum(found & has_zeros) >= LEAST_COLUMNS)


def have_pattern(sample: np.ndarray, columns: np.ndarray, value: float) -> np.ndarray:
    """In which of the columns the value goes with that of another, or shuns it, as in a group."""
    sample = sample[:MOST_ROWS]
    # The copies of a row lie side by side, and are no evidence.
    is_new = np.append(True, np.nan_to_num(np.diff(sample, axis=0)).any(axis=1))
    hits = sample[is_new][:, columns] == value
    n_rows, counts = len(hits), hits.sum(axis=0)
    partners = np.argsort(np.abs(counts - n_rows / 2), kind="stable")[:MOST_PARTNERS]
    shared = hits.T.astype(np.float32) @ hits[:, partners].astype(np.float32)
    widths = np.sqrt(np.maximum(counts * (1 - counts / n_rows), 1e-9))
    correlations = np.abs(shared - np.outer(counts, counts[partners] / n_rows))
    correlations /= np.outer(widths, widths[partners])
    correlations[partners, np.arange(len(partners))] = 0
    best = np.arange(len(counts)), correlations.argmax(axis=1)
    both, others = shared[best].astype(float), counts[partners[best[1]]]
    # The hypergeometric chance of that overlap, as in Fisher's exact test.
    log_chances = _log_choices(counts, both) + _log_choices(n_rows - counts, others - both)
    log_chances -= _log_choices(np.array(n_rows), others)
    is_sure = log_chances < np.log(LEVEL / shared.size)
    return np.asarray(is_sure & (correlations[best] > LEAST_CORRELATION))


def _log_choices(n: np.ndarray, k: np.ndarray) -> np.ndarray:
    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))
