defaults: [auto, _self_]
kind: isolated
