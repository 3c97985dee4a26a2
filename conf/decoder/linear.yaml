defaults: [auto, _self_]
kind: linear
