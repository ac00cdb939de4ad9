"""The quadratic objective of a QPS file. Each line has two columns and their entry of Q, in ½xᵀQx."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseipm.arrays import Integers
from sparseipm.formats.faults import Remarks, unsupported
from sparseipm.formats.mps.bounds import remark
from sparseipm.formats.mps.cards import ABSENT, Cards
from sparseipm.formats.mps.layout import QuadraticSection
from sparseipm.validation import asymmetric_entries


def hessian(
    sections: list[QuadraticSection],
    column_of: Integers,
    size: int,
    row_of: Integers,
    objective: int,
    remarks: Remarks,
) -> Any:
    """The sum of the sections. `column_of` and `row_of` map words to indices."""
    Q = sp.csc_array((size, size))
    for keyword, line, row, cards in sections:
        if keyword == "QSECTION" and row != ABSENT and row_of[row] != objective:
            if row_of[row] == ABSENT:
                cards.refuse(np.ones(1, np.bool_), "row {} is not declared in ROWS", np.array([row]))
            raise unsupported(line, "quadratic constraints", keyword)
        Q = Q + _section(keyword, cards.without_comments(2, column_of), column_of, size, remarks)
        cards.refuse(np.isinf(Q.data).any(keepdims=True), "the entries from here on add up to infinity: {}")
    if len(sections) > 1:
        remarks.add(sections[1].line, "there are several quadratic sections: they are added up")
    return Q


def _section(keyword: str, cards: Cards, column_of: Integers, size: int, remarks: Remarks) -> Any:
    cards.refuse((cards.count != 3) & (cards.count != 5), "expected two columns and a value: {}")
    # As in COLUMNS, a line may hold a second entry.
    card = np.repeat(np.arange(len(cards)), cards.count // 2)
    place = np.ones(card.size, np.int64)
    place[1:] += 2 * (card[1:] == card[:-1])
    cards = cards[card]
    first, second, spellings = cards.field(0), cards.field(place), cards.field(place + 1)
    i, j, value = column_of[first], column_of[second], cards.numbers(spellings)
    cards.refuse(i == ABSENT, "column {} is not declared in COLUMNS", first)
    cards.refuse(j == ABSENT, "column {} is not declared in COLUMNS", second)
    cards.refuse(np.isnan(value), "{} is not a number", spellings)
    cards.refuse(np.isinf(value), "the coefficient {} is infinite", spellings)

    given = sp.csc_array((value, (i, j)), shape=(size, size))
    if given.nnz < value.size:
        repeated = np.ones(value.size, np.bool_)
        repeated[np.unique(i * size + j, return_index=True)[1]] = False
        remark(
            remarks, cards, repeated, "the entry of {} and {} is repeated: they are added up", first, second
        )
    rows, columns = asymmetric_entries(given)
    if keyword == "QMATRIX":
        unmatched = np.isin(i * size + j, rows * size + columns)
        cards.refuse(unmatched, "QMATRIX lists both triangles of a symmetric Q, but nothing mirrors {}")
        return given
    if not rows.size:
        template = f"{keyword} should list one triangle, but has both: {{}} and {{}} count once"
        # CPLEX writes both triangles under QSECTION.
        remark(remarks, cards, (i > j) & (value != 0.0) & (keyword == "QUADOBJ"), template, first, second)
        return given
    twice = (i > j) & np.isin(i * size + j, j * size + i)
    remark(remarks, cards, twice, "{} and {} are listed in both orders: the two are added up", first, second)
    off = i != j
    return given + sp.csc_array((value[off], (j[off], i[off])), shape=(size, size))
