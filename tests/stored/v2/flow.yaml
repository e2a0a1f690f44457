# For the import in `flow`, of a 16x16 simulation by this package.
base: flow/config.yaml
flow: {viscosity: 2.0e-3, forcing: {power: 0.05, band: [1, 2.5]}}
flows: {folder: flow, held_out: 0.4}
closure: {hidden: 2}
train: {precision: float64, chains: {iterations: 3, count: 2, steps: 2}}
