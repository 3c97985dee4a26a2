"""The whole comparison of isolated-word techniques, as one sweep for each table.

    python benchmarks/isolated_words.py OUT data=fsdd data.leave_out=all
    python benchmarks/isolated_words.py OUT data=manifest data.root=DIR --tables families streams

Settings go to every sweep. Each table is printed, and written to OUT/TABLE/comparison.html.
"""

import argparse
import sys

from asr import cli

BASELINE = "experiment=thesis_discrete"
FEATURES = (
    "lpc,parcor,log_area,lsf,lpc_cepstrum,liftered_cepstrum,bilinear_cepstrum,fft_cepstrum,"
    "linear_cepstrum,mfcc,normalised_mfcc,bark_cepstrum,log_mel,log_bark,plp,plp_parcor,"
    "plp_cepstrum,rasta_plp,rasta_mel"
)
CODECS = "mulaw,gsm,g723_1,opus"
SIX_STREAMS = "model.emissions.streams=true features.energy=true features.deltas.order=2"
TABLES = {
    "families": [
        "model=discrete_hmm,semicontinuous_hmm,tied_gmm_hmm,gmm_hmm,combined_hmm,word_mlp"
    ],
    "streams": [
        f"{BASELINE} model.emissions.streams=true features.deltas.order=0,1,2",
        f"{BASELINE} {SIX_STREAMS}",
    ],
    "durations": [
        BASELINE,
        f"{BASELINE} durations=histogram,gaussian,laplace,gamma,rayleigh",
        f"{BASELINE} durations=laplace model.durations.weight=automatic",
    ],
    "endpoints": [f"{BASELINE} features/endpoints=none,rabiner_sambur,bottom_up,top_down,combined"],
    "hybrids": ["model=gmm_hmm,mlp_rescorer,mlp_segmenter,hybrid_mlp_per_word,hybrid_mlp"],
    "features": [
        f"{BASELINE} features={FEATURES} features.energy=false features.deltas.order=0 "
        "features.normalisation=null"
    ],
    "codecs": [
        f"model=gmm_hmm data.test_codec=null,{CODECS}",
        f"model=gmm_hmm data.test_codec={CODECS} data.train_codec=${{data.test_codec}}",
    ],
}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", metavar="OUT")
    parser.add_argument("settings", metavar="SETTING", nargs="*")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    options, status = parser.parse_args(), 0
    for table in options.tables:
        folder = f"{options.folder}/{table}"
        for index, sweep in enumerate(TABLES[table]):
            status |= cli.main(
                ["train", "-m", *sweep.split(), *options.settings, f"run_dir={folder}/{index}"]
            )
        print(f"\n## {table}\n")
        status |= cli.main(["compare", "--markdown", folder])
    return status


if __name__ == "__main__":
    sys.exit(main())
