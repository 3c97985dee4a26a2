# Processes that divide the work, and the CPU's threads.
accelerator: cpu
devices: 2
num_nodes: 1
