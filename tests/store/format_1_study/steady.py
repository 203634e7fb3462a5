import burrsim


@burrsim.register_estimator("steady", batched=True)
def steady(sample):
    return sample.time[:, 0]
