_target_: asr.training.stages.data.add_noise
snrs: [clean]  # dB. One level is matched training; each further one adds a copy of the data
noise: white  # or babble, a sound file, or a folder of them
