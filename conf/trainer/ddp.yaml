# A process for each GPU of each node. They divide each batch, so other settings need no change.
accelerator: gpu
devices: -1  # or a number, or a list such as [0,2]
num_nodes: 1
