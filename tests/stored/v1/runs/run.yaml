# The first release ran this to its end in `finished`, and into its chains in `stopped`.
base: ../tiny.yaml
closure: {kind: langevin, hidden: 2}
train: {steps: 2, batch: 2, iterations: 2, chains: {iterations: 3, count: 2, steps: 2}}
evaluate: {starts: 1, discard_time: 0, time: 0.2, every: 1, rdf_bins: 3}
