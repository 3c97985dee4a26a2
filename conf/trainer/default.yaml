# Arguments of Lightning's Trainer. Add others for networks, as in +trainer.precision=bf16-mixed.
accelerator: auto  # a GPU if there is one
devices: 1
num_nodes: 1
