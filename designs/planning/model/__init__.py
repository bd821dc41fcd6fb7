"""The Gaussian process that models the response of every recipe, from its features to its posterior.

Terms that the whole package uses:

- A score is a response on the model's scale, where the runs have mean 0 and SD 1 (see `transform`).
- A row is one observation of the model: a run, or the mean of replicates in one block (see `observations`).
- A part is one summand of the kernel, with a weight of its own (see `kernel`).
- A draw is one sample of the hyperparameters. The model is a mixture over its draws (see `sampler`).
- `dof` stands for degrees of freedom, and `alpha` for the inverse covariance of the rows times their scores.
"""
