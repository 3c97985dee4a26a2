defaults:
  - _self_
  - data: demo
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

model_dir: ???  # or hf:NAME, for Whisper or a pretrained CTC model
language: null  # that is spoken; by default the model's, and Whisper detects it
second_pass: null  # a Whisper to ask when in doubt; none drops the model's own
grammar: null  # a file to use in place of the model's language
lists: null  # a file with the values of its lists
lm: null  # an ARPA model, likewise
words: null  # a file of names, terms and phrases to favour
lexicon: null  # further words, with their phones
device: cpu  # or cuda, cuda:1, mps, or auto for a GPU if there is one
trust: []  # modules of your own whose classes the model may import
by_speaker: null  # whether to adapt to each named speaker first; by default as the model's recipe says
name: evaluation
run_dir: runs/${now:%Y-%m-%d_%H-%M-%S}_${name}
overwrite: false  # whether results may be written beside a model, replacing its own

hydra:
  output_subdir: null
  run:
    dir: .
  sweep:  # the command sets dir from run_dir, and each job makes its own folder there
    subdir: .
