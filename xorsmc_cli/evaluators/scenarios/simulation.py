"""Evaluating a circuit on many plans and many scenarios at once.

The first inputs vary by *row* and the others by *lane*, one lane to a bit of a machine word. Gates
that see only rows run on Python integers, gates that see only lanes run once for a set of lanes,
and just the rest cost an operation on a whole array.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model.problem import Clause
from ...runtime import meter
from ...sat.gates import Circuit
from ..arrays import Rows

Words = NDArray[np.uint64]

BATCH_WORDS = 8192
"""Rows times words in one pass: arrays of this size stay in the processor's cache."""

_ONES = np.uint64(2**64 - 1)
_ROW, _LANE = 1, 2
_OVERHEAD = 30
"""NumPy calls that every run makes."""
_LANE_WORDS = 2**23
"""The tables of one `Lanes` stay within 64 MB."""


@dataclass(frozen=True, slots=True)
class _Step:
    """A gate that sees both rows and lanes. Gate 0 stands for the conjunction of the outputs so far."""

    gate: int
    rows: Clause
    lanes: Clause
    mixed: Clause


@dataclass(frozen=True)
class Lanes:
    words: int
    parts: list[Words | None]
    """For each step, the conjunction of its operands that see only lanes."""


class Simulator:
    def __init__(self, circuit: Circuit, row_inputs: int) -> None:
        self.row_inputs, self._true = row_inputs, circuit.true
        sees = {v: _ROW if v <= row_inputs else _LANE for v in range(1, circuit.true)} | {circuit.true: _ROW}
        self._gates: dict[int, list[tuple[int, Clause]]] = {_ROW: [], _LANE: []}
        self._steps: list[_Step] = []

        def step(gate: int, operands: Clause) -> _Step:
            rows, lanes, mixed = (tuple([k for k in operands if sees[abs(k)] == kind]) for kind in (1, 2, 3))
            return _Step(gate, rows, lanes, mixed)

        outputs = set(circuit.outputs)
        for gate, operands in circuit.gates:
            sees[gate] = 0
            for literal in operands:
                sees[gate] |= sees[abs(literal)]
            if sees[gate] in self._gates:
                self._gates[sees[gate]].append((gate, operands))
            else:
                self._steps.append(step(gate, operands))
                self._steps += [_Step(0, (), (), (k,)) for k in (gate, -gate) if k in outputs]
        self._steps.append(step(0, tuple(k for k in circuit.outputs if sees[abs(k)] != _ROW | _LANE)))
        last_use = {abs(k): place for place, step in enumerate(self._steps) for k in step.mixed}
        self._expired: list[list[int]] = [[] for _ in self._steps]
        for gate, place in last_use.items():
            self._expired[place].append(gate)
        self.operations = sum(len(step.mixed) + bool(step.lanes) for step in self._steps)
        self._row_work = sum(len(ops) for _, ops in self._gates[_ROW]) + sum(len(s.rows) for s in self._steps)
        self._lane_work = sum(len(ops) for _, ops in self._gates[_LANE]) + sum(len(s.lanes) for s in self._steps)
        self.max_words = max(16, min(BATCH_WORDS // 2, _LANE_WORDS >> (circuit.true + len(circuit.gates)).bit_length()))
        """How many words of lanes to prepare at once: a power of two."""

    def lanes(self, columns: Words) -> Lanes:
        """Prepare scenarios, given one row of words for each lane input."""
        value = dict(enumerate(columns, self.row_inputs + 1))

        def conjunction(operands: Clause) -> Words:
            result: Words = value[operands[0]] if operands[0] > 0 else ~value[-operands[0]]
            for literal in operands[1:]:
                result = result & (value[literal] if literal > 0 else ~value[-literal])
            return result

        for gate, operands in self._gates[_LANE]:
            value[gate] = conjunction(operands)
        meter.charge(calls=self._lane_work, words=self._lane_work * columns.shape[1])
        return Lanes(columns.shape[1], [conjunction(step.lanes) if step.lanes else None for step in self._steps])

    def run(self, rows: Rows, lanes: Lanes) -> Words:
        """The circuit's value, with one row of words for each row."""
        masks = self._row_masks(rows)
        result = np.full((len(rows), lanes.words), _ONES)
        value: dict[int, Words | bool] = {}
        done = 0
        for step, mask, part, expired in zip(self._steps, masks, lanes.parts, self._expired, strict=True):
            outcome = mask
            if outcome is not False:
                if part is not None:
                    outcome = part if outcome is True else outcome & part
                for literal in step.mixed:
                    operand = value[abs(literal)]
                    if isinstance(operand, bool):
                        if operand != (literal > 0):
                            outcome = False
                            break
                    else:
                        operand = operand if literal > 0 else ~operand
                        outcome = operand if outcome is True else outcome & operand
                        done += 1
            if step.gate:
                value[step.gate] = outcome
            elif outcome is False:
                result[:] = 0
                break
            elif outcome is not True:
                result &= outcome
                done += 1
            for gate in expired:
                del value[gate]
        meter.charge(literals=self._row_work / 4 + len(masks), calls=_OVERHEAD + done, words=done * result.size)
        return result

    def _row_masks(self, rows: Rows) -> list[Words | bool]:
        """For each step, the rows where its row operands hold: all, none, or a column of full and empty words."""
        count, width = len(rows), (len(rows) + 7) // 8
        everywhere = (1 << count) - 1
        packed = np.packbits(rows.T, axis=1, bitorder="little").tobytes()
        value = {self._true: everywhere, -self._true: 0}
        for index in range(self.row_inputs):
            value[index + 1] = int.from_bytes(packed[index * width : (index + 1) * width], "little")
            value[-index - 1] = value[index + 1] ^ everywhere
        for gate, operands in self._gates[_ROW]:
            bits = everywhere
            for literal in operands:
                bits &= value[literal]
            value[gate], value[-gate] = bits, bits ^ everywhere
        found = []
        for step in self._steps:
            bits = everywhere
            for literal in step.rows:
                bits &= value[literal]
            found.append(bits)
        masks: dict[int, Words | bool] = {0: False, everywhere: True}
        if varying := [bits for bits in set(found) if bits not in masks]:
            joined = np.frombuffer(b"".join(bits.to_bytes(width, "little") for bits in varying), np.uint8)
            flags = np.unpackbits(joined.reshape(-1, width), axis=1, count=count, bitorder="little")
            masks.update(zip(varying, (flags * _ONES)[:, :, None], strict=True))
        return [masks[bits] for bits in found]


def pack(flags: NDArray[np.bool_]) -> Words:
    """Rows of booleans, each a multiple of 64 long, as rows of words."""
    return np.ascontiguousarray(np.packbits(flags, axis=-1, bitorder="little")).view(np.uint64)


def unpack(words: Words) -> NDArray[np.bool_]:
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=-1, bitorder="little").view(np.bool_)
