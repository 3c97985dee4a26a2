# PLP of band energies that are filtered along time.
defaults:
  - plp
  - _self_

analysis:
  rasta: true
