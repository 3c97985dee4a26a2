sample_rate: 16000
layer: null  # from 1; by default three quarters of the way up
revision: null  # a commit of the model; by default its latest
mean_share: 0.5  # of each recording's mean that is removed; with single words, 0 is better
dims: 64  # whitened on the training data, as Gaussians need; null keeps them all for a network
precision: auto  # float32 or bf16; auto takes bf16 on a CPU that has instructions for it
