defaults: [auto, _self_]
kind: one_pass
