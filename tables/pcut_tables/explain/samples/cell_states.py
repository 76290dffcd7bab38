"""Clusters of cells that differ from their nearest in depth, damage or division alone."""

import re
from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from pcut.errors import Notice, Remedy
from pcut_tables.base.wording import listed
from pcut_tables.explain.comparison import expression
from pcut_tables.job.planning import stored_matrix
from pcut_tables.job.table_job import TableJob

MITOCHONDRIAL = re.compile(r"(?i)mt[-:.].+")
# Genes of the S and G2/M phases in people and mice, mostly as Tirosh et al. 2016 list them.
CYCLE = re.compile(
    r"(?i)MCM(?:[2-7]|10)|PCNA|TYMS|FEN1|RRM[12]|UNG|GINS[1-4]|CDCA[2-8]|DTL|PRIM1|UHRF1|MLF1IP"
    r"|HELLS|RFC[2-4]|RPA[23]|NASP|RAD51(?:AP1)?|GMNN|WDR76|SLBP|CCN(?:A2|B[12]|E[12])|UBR7|POLD3"
    r"|MSH2|ATAD2|CDC(?:6|20|25C|45)|EXO1|TIPIN|DSCC1|BLM|CASP8AP2|USP1|CLSPN|POLA1|CHAF1[AB]|BRIP1"
    r"|E2F[178]|HMG(?:B[123]|N2)|CDK1|NUSAP1|UBE2[CST]|BIRC5|TPX2|TOP2A|NDC80|CKS(?:1B|2)|NUF2|MKI67"
    r"|TMPO|CENP[AEFKMNUW]|TACC3|FAM64A|PIMREG|SMC[24]|CKAP(?:2L?|5)|AURK[AB]|BUB1B?|ANP32E|GTSE1"
    r"|KIF(?:11|2C|20[AB]|22|23|C1)|TUB(?:B4B|A1B|B|B5)|HJURP|HN1|JPT1|TTK|RANGAP1|NCAP(?:D2|G|H)"
    r"|DLGAP5|ECT2|HMMR|PSRC1|ANLN|LBR|CTCF|NEK2|G2E3|GAS2L3|CBX5|STMN1|PTTG1|PLK1|PRC1|ASPM|TK1"
    r"|PCLAF|KIAA0101|H2AF[VXZ]|H2A(?:X|Z[12])|HIST1H(?:4C|1B|2A[EP])|H4C3|MAD2L1|ZWINT|CDKN3|DUT"
    r"|SPC2[45]|PBK|CDT1|DHFR"
)
# Of the difference between two clusters. The list of the cycle's genes is far from complete.
MAINLY = {"mitochondria": 0.4, "cell_cycle": 0.2}
LEAST_GENES = 4
DEEPER = 1.8  # times the counts
ALIKE = 0.02  # Hellinger's squared distance between two clusters' pooled counts, beyond chance


def state_clusters(
    job: TableJob, drawn: list[np.ndarray], centers: np.ndarray, explained: set[int]
) -> list[Notice]:
    """`drawn` has some rows of each cluster. Each is set against the nearest larger one."""
    matrix = stored_matrix(job.values, np.concatenate(drawn))
    assert matrix is not None
    names, starts = (
        np.array(matrix.names or [""] * matrix.rows.shape[1]),
        np.cumsum([0, *map(len, drawn)]),
    )
    genes = {
        state: np.array([bool(pattern.fullmatch(name)) for name in names.tolist()])
        for state, pattern in (("mitochondria", MITOCHONDRIAL), ("cell_cycle", CYCLE))
    }
    parts = [matrix.rows[starts[at] : starts[at + 1]] for at in range(len(drawn))]
    are_counts = bool((matrix.rows.data == np.rint(matrix.rows.data)).all())
    if matrix.rows.data.min(initial=0) < 0:  # Scaled values say nothing of shares or depth.
        return []
    profiles, found = [_profile(part) for part in parts], defaultdict(list)
    depths = [np.median(one.sum(axis=1) if are_counts else np.diff(one.indptr)) for one in parts]
    for label in sorted(set(range(1, len(drawn))) - explained):
        other = int(cdist(centers[[label]], centers[:label]).argmin())
        (ours, our_noise), (theirs, their_noise) = profiles[label], profiles[other]
        gaps = ((ours - theirs) ** 2 - our_noise - their_noise) / 2
        clear = np.where(gaps > 4 * (our_noise + their_noise), gaps, 0)
        ratio = max(depths[label], depths[other]) / max(min(depths[label], depths[other]), 1)
        for state, chosen in genes.items():
            is_broad = np.count_nonzero(clear[chosen]) >= min(LEAST_GENES, chosen.sum())
            if is_broad and clear[chosen].sum() > MAINLY[state] * clear.sum():
                found[state].append(f"{label} from {other}")
                break
        else:
            if ratio >= DEEPER and gaps.sum() < ALIKE:
                found["depth"].append(f"{label} from {other} ({ratio:.1f} times)")
    return [_notice(state, pairs, names[genes.get(state, [])]) for state, pairs in found.items()]


def _profile(cells: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """The root of each gene's mean share of a cell, and the variance that chance gives that."""
    values = expression(cells).astype(float)
    shares = sparse.diags_array(1 / np.maximum(values.sum(axis=1), 1e-20)) @ values
    means = shares.mean(axis=0)
    variances = (shares.power(2).mean(axis=0) - means**2) / max(cells.shape[0] - 1, 1)
    return np.sqrt(means), variances / np.maximum(4 * means, 1e-20)


def _notice(state: str, pairs: list[str], genes: np.ndarray) -> Notice:
    which = f"What sets cluster {listed(pairs)} apart is mainly"
    if state == "depth":
        summary = f"{which} how much was read from each cell, and hardly which genes."
        advice = "If they come from different runs, name those in batch_column."
        return Notice.warning("split_by_depth", summary, advice)
    advice = "To cluster without those genes, name them in exclude."
    remedy = Remedy("Leave those genes out", {"exclude": genes.tolist()})
    if state == "mitochondria":
        summary = f"{which} mitochondrial genes. A high share of those marks damaged cells."
        return Notice.warning("split_by_mitochondria", summary, advice, remedy)
    summary = f"{which} genes of the cell cycle. They may be one type, dividing and at rest."
    return Notice.warning("split_by_cell_cycle", summary, advice, remedy)
