_target_: asr.features.cepstral.bands.LinearBands
count: 39
low: 0.0  # Hz
high: null
tabulated: false  # true takes the first `count` of 39 fixed telephone-band filters
normalised: false  # true divides each energy by its bandwidth
