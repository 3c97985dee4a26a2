_target_: asr.features.cepstral.bands.MelBands
count: 23
low: 100.0  # Hz
high: null
tabulated: false  # true takes the first `count` of 20 fixed telephone-band filters
normalised: false  # true divides each energy by its bandwidth
