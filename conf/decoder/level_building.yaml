defaults: [auto, _self_]
kind: level_building
