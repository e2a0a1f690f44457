# A classical closure, tuned on the training run of isotropic.yaml to the score of space.yaml's main case.
# space.sh runs it for each kind.
base: space.yaml
closure: {kind: smagorinsky, symmetric: false, courant_limit: 0}
train: {cases: [], chains.asymmetry: 0}
evaluate: {starts: 1, discard_time: 3, time: 12}
