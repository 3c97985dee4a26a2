# The same by lattice-free MMI. conf/sequence/mmi.yaml explains scale and anchor.
defaults: [cross_entropy, _self_]
criterion: mmi
scale: 0.3
anchor: 0.1
optimisation: {learning_rate: 5e-5}
