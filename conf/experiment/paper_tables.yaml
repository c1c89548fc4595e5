# @package _global_
# The simulations of Carpentier, Eisert, Gross and Nickl: four tables and four figures.
# The truth stands for an estimation error of squared norm R = state.norm2, so the centre is 0.
d: 32
reps: 1000
noise: {name: gaussian, sigma: 1.0}
estimator: zero

sweep:
  grid:
    design: [gaussian, pauli]
    state: [dirac, random_pauli]
    state.norm2: [0.1, 1.0]
    cset: [ustat, rss]
    cset.bound: [simulation]
    n: [100, 200, 500, 1000, 2000, 5000]

figures: paper_tables
