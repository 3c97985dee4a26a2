_target_: asr.features.cepstral.bands.BarkBands
count: 17
low: 0.0  # Hz
high: null
tabulated: false  # true takes the first `count` of 18 fixed telephone-band filters
normalised: false  # true divides each energy by its bandwidth
