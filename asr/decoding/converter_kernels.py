"""The recursions that match phone strings.

In both, `costs` is (heard phones, phone ids), and template `k` is `bounds[k]:bounds[k + 1]` of
`phone_ids`. Of equal moves the diagonal wins, then the one that stays on the template's phone.
"""

import numpy as np
from numpy import ndarray

from asr.support.compiled import kernel


@kernel
def warped_distances(costs: ndarray, phone_ids: ndarray, bounds: ndarray) -> ndarray:
    """(templates,) of the best path's distance, divided by its steps."""
    found = np.empty(len(bounds) - 1)
    height = len(costs)
    for k in range(len(found)):
        template = phone_ids[bounds[k] : bounds[k + 1]]
        width = len(template)
        corner = min(height, width) // 2  # the side of the two barred triangles
        total = np.full((height + 1, width + 1), np.inf)
        cells = np.zeros((height + 1, width + 1), np.int32)
        total[0, 0] = 0
        for i in range(1, height + 1):
            for j in range(max(1, corner + 1 - height + i), min(width, i - 1 + width - corner) + 1):
                row, column = i - 1, j - 1
                if total[i - 1, j] < total[row, column]:
                    row, column = i - 1, j
                if total[i, j - 1] < total[row, column]:
                    row, column = i, j - 1
                total[i, j] = total[row, column] + costs[i - 1, template[j - 1]]
                cells[i, j] = cells[row, column] + 1
        found[k] = total[height, width] / max(cells[height, width] - 1, 1)
    return found


@kernel
def one_stage(
    costs: ndarray,
    phone_ids: ndarray,
    bounds: ndarray,
    owners: ndarray,
    unseen_costs: ndarray,
    before: ndarray,
    after: ndarray,
    seen_costs: ndarray,
) -> tuple[float, ndarray]:
    """The least cost, and (words, 3) of each word with its first and last heard phone.

    Args:
        owners: (templates,) the word of each.
        unseen_costs: (words,) of going on to any word.
        before, after, seen_costs: (pairs,) the pairs of words that cost less than that.
    """
    length, num_words = len(costs), len(unseen_costs)
    total = np.full(len(phone_ids), np.inf)
    start = np.zeros(len(phone_ids), np.int32)  # where each cell's best path entered its word
    entry, ends = np.zeros(num_words), np.empty(num_words)
    previous = np.empty((length + 1, num_words), np.int32)  # of a word that starts here
    starts = np.zeros((length, num_words), np.int32)  # of a word that ends here
    for i in range(length):
        ends[:] = np.inf
        for k, word in enumerate(owners):
            first, last = bounds[k], bounds[k + 1] - 1
            diagonal, diagonal_start = total[first], start[first]
            if entry[word] < total[first]:
                total[first], start[first] = entry[word], i
            total[first] += costs[i, phone_ids[first]]
            for j in range(first + 1, last + 1):
                best, best_start = diagonal, diagonal_start
                diagonal, diagonal_start = total[j], start[j]
                if total[j] < best:
                    best, best_start = total[j], start[j]
                if total[j - 1] < best:
                    best, best_start = total[j - 1], start[j - 1]
                total[j], start[j] = best + costs[i, phone_ids[j]], best_start
            if total[last] < ends[word]:
                ends[word], starts[i, word] = total[last], start[last]

        cheapest = (ends + unseen_costs).argmin()
        entry[:], previous[i + 1] = ends[cheapest] + unseen_costs[cheapest], cheapest
        for pair in range(len(before)):
            cost = ends[before[pair]] + seen_costs[pair]
            if cost < entry[after[pair]]:
                entry[after[pair]], previous[i + 1, after[pair]] = cost, before[pair]

    path = np.empty((length, 3), np.int64)
    row, last, word = length, length - 1, ends.argmin()
    while last >= 0:
        row, first = row - 1, starts[last, word]
        path[row, 0], path[row, 1], path[row, 2] = word, first, last
        last, word = first - 1, previous[first, word]
    return ends.min(), path[row:]
