"""Point matching: of many guessed matches, keep the most trusted that one rigid motion explains."""

import numpy as np

import mwc_gpu as mwc

MATCHES, TRUE_MATCHES, NOISE = 600, 60, 0.002

random = np.random.default_rng(0)
before = random.random((MATCHES, 3))
rotation, _ = np.linalg.qr(random.normal(size=(3, 3)))
after = before @ rotation + random.uniform(-NOISE, NOISE, (MATCHES, 3))
after[TRUE_MATCHES:] = random.random((MATCHES - TRUE_MATCHES, 3)) @ rotation  # wrong guesses
confidence = random.uniform(0.2, 1.0, MATCHES)


def distances(points: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points[:, None] - points, axis=-1)


# A rigid motion keeps distances, so two matches are adjacent when they agree on theirs.
consistent = np.abs(distances(before) - distances(after)) < 4 * NOISE

result = mwc.solve(consistent, confidence)
right = sum(match < TRUE_MATCHES for match in result.vertices)
print(f"kept {len(result.vertices)} matches, {right} of them true; confidence {result.weight:.2f}")
