import numpy as np

import burrsim

NOISE = np.random.default_rng(1)


@burrsim.register_estimator("noisy", batched=True)
def noisy(sample):
    return NOISE.random(len(sample.time))
