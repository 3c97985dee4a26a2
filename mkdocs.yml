site_name: asr
theme: readthedocs
strict: true
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
nav:
  - index.md
  - Tutorials:
      - tutorials/grammar.md
      - tutorials/hands-free.md
      - tutorials/examples.md
      - tutorials/dictation.md
      - tutorials/alignment.md
      - tutorials/network.md
  - How to:
      - data.md
      - models.md
      - language.md
      - grammars.md
      - home-assistant.md
      - transcribing.md
      - exporting.md
      - serving.md
      - listening.md
      - whisper.md
      - tuning-whisper.md
      - lattices.md
      - sweeps.md
      - audio-visual.md
      - formats.md
  - Reference:
      - reference.md
      - results.md
      - papers.md
      - architecture.md
      - help.md
