"""Gains on a sample with one clause to a draw, kept up to date flip by flip."""

import math

import numpy as np

from ..arrays import Rows, spans, totals
from ..base import Gains
from .clauses import ClauseSample


class Coverage:
    """Literals index arrays as Python has it. It starts with none of them true."""

    def __init__(self, sample: ClauseSample, decisions: int) -> None:
        self._size, self._unit, self._span = sample.size, sample.unit, 2 * decisions + 1
        clauses = sample.clauses
        digests = clauses.sums(np.random.default_rng(0).random(self._span))
        _, firsts, repeats = np.unique(digests, return_index=True, return_counts=True)
        kept = np.zeros(len(digests), bool)
        kept[firsts] = True
        self._clauses, self._weights = clauses.only(kept), repeats[np.argsort(firsts)].astype(float)
        self._literals = self._clauses.literals % self._span
        owners = np.repeat(np.arange(len(firsts), dtype=np.int32), self._clauses.lengths)
        self._holders = owners[np.argsort(self._literals.astype(np.min_scalar_type(self._span)), kind="stable")]
        self._ends = np.cumsum(np.bincount(self._literals, minlength=self._span)).tolist()
        self._true = np.zeros(len(firsts), np.int32)
        self._which = np.zeros(len(firsts), np.int32)
        """For each clause, how many literals are true, and the XOR of those."""
        self._gain = totals(self._literals, self._weights[owners], self._span)
        self._loss = np.zeros(self._span)
        self._won = float(sample.size - sample.hopeless - len(digests))
        self._row: Rows | None = None

    def gains(self, row: Rows) -> Gains:
        variables = np.arange(1, len(row) + 1)
        true = np.where(row, variables, self._span - variables)
        for literal in (true if self._row is None else true[row != self._row]).tolist():
            if self._row is not None:
                self._change(self._span - literal, -1)
            self._change(literal, 1)
        self._row, share = row.copy(), self._won / self._size
        flipped = share + (self._gain[self._span - true] - self._loss[true]) / self._size
        return Gains(share, flipped, self._unit, math.sqrt(max(share * (1 - share), 1 / self._size) / self._size))

    def _change(self, literal: int, step: int) -> None:
        """Make a literal true, or with a `step` of -1 no longer so."""
        holders = self._holders[self._ends[literal - 1] : self._ends[literal]]
        if not len(holders):
            return
        others, which = self._true[holders] - (step < 0), self._which[holders] ^ literal * (step < 0)
        self._true[holders] += step
        self._which[holders] ^= literal
        alone, shared = holders[others == 0], others == 1
        self._loss -= step * totals(which[shared], self._weights[holders[shared]], self._span)
        entries, owners = spans(self._clauses.starts, self._clauses.lengths, alone)
        self._gain -= step * totals(self._literals[entries], (weights := self._weights[alone])[owners], self._span)
        self._loss[literal] += step * (weight := weights.sum())
        self._won += step * weight
