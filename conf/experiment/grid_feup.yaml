# @package _global_
# The recipe of the FEUP thesis (2005), under a bigram. For its lips alone, add
# model=feup_hmm features=video/feup.
defaults:
  - override /data: grid
  - override /features: feup_mfcc
  - override /model: feup_audio_visual

name: grid_feup
model:
  topology:
    states: 6  # three for each phoneme
    states_by_word: {
      a: 3, e: 3, i: 3, o: 3, q: 9, x: 9,
      bin: 9, place: 12, set: 9, blue: 9, green: 12, red: 9, white: 9, with: 9,
      zero: 12, one: 9, three: 9, four: 9, five: 9, six: 12, seven: 15, nine: 9,
      again: 12, please: 12, soon: 9}
  seed:
    labels: ${corpus:grid,${data.root}}
