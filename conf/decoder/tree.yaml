defaults: [auto, _self_]
kind: tree
