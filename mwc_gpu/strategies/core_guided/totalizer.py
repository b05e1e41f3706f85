"""Counts true literals in unary, by the totalizer of Bailleux and Boufkhad (2003).

Each node of a binary tree has outputs that say "at least 1, 2, 3 and so on of my inputs are true".
An output is made only once it is asked for (Martins, Joshi, Manquinho and Lynce 2014), and only the
clauses that force it to be true are written, since the search only ever assumes it false.
"""

from collections.abc import Callable


class Totalizer:
    def __init__(self, inputs: list[int]) -> None:
        self.size, half = len(inputs), len(inputs) // 2
        self.outputs = [] if half else list(inputs)  # outputs[k]: more than k inputs are true
        self._halves = (Totalizer(inputs[:half]), Totalizer(inputs[half:])) if half else ()

    def extend(self, count: int, new_variable: Callable[[], int]) -> list[list[int]]:
        """Make the first so many outputs, and return the clauses that this adds."""
        count = min(count, self.size)
        if not self._halves or len(self.outputs) >= count:
            return []
        clauses = [clause for half in self._halves for clause in half.extend(count, new_variable)]
        left, right = (half.outputs for half in self._halves)
        for total in range(len(self.outputs) + 1, count + 1):
            self.outputs.append(output := new_variable())
            for on_left in range(max(0, total - len(right)), min(total, len(left)) + 1):
                reasons = left[:on_left][-1:] + right[: total - on_left][-1:]
                clauses.append([output, *(-reason for reason in reasons)])
        return clauses
