# RASTA-PLP on mel filters.
defaults:
  - rasta_plp
  - _parts/mel@analysis.bands
  - _self_

analysis:
  bands:
    count: 17
