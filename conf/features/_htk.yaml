# What HTK's HCopy computes, for a model that is to be exported. It depends on the audio's level.
_target_: asr.formats.htk.front_end.HtkFrontEnd
sample_rate: null  # Hz; by default that of the training data, up to 16000
config:  # add any other of HCopy's settings, as in +features.config.USEPOWER=true
  TARGETKIND: MFCC_E_D_A_Z
  TARGETRATE: 100000  # 100 ns
  WINDOWSIZE: 250000
  NUMCHANS: 26
  NUMCEPS: 12
