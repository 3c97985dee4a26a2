# Arguments of Lightning's Trainer.
accelerator: auto  # a GPU if there is one
devices: 1
