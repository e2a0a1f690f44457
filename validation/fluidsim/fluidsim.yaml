# A closure from another solver's DNS, which validation/fluidsim/fluidsim_dns.py makes.
#   python validation/fluidsim/fluidsim_dns.py --out runs/fluidsim_dns
#   hpc-sgs import-flow runs/fluidsim_dns/*/state_phys_t*.nc --out runs/fluidsim_flow
#   hpc-sgs run validation/fluidsim/fluidsim.yaml --out runs/fluidsim --set train.seed=0
flows: {folder: runs/fluidsim_flow, held_out: 0.4}
flow:
  dimensions: 3
  length: 6.283185307179586
  viscosity: 0.0125
  forcing: {power: 0.27, band: [1.4, 2.5]}
les: {n: 16, dt: 0.12}
closure: {symmetric: true, stress_scale: 0.3}
train:
  chains:
    iterations: 400
    steps: 4
    every: 4
    learning_rate: 0.008
    decay: 0.5
    beta2: 0.9
    own_share: 0.2
    statistics: {flow_spectrum: 2, flow_energy: 2, vorticity_flatness: 1}
evaluate: {time: 100, every: 4, baselines: [dynamic_smagorinsky]}
