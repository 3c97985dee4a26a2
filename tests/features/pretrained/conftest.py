"""Tiny encoders with random weights, in folders as Transformers writes them."""

import functools

import pytest
import torch


@pytest.fixture(scope="session")
def tiny_encoder(tmp_path_factory):
    import transformers

    @functools.cache
    def saved(kind):
        torch.manual_seed(0)
        if kind == "whisper":
            sizes = {"d_model": 32, "encoder_layers": 3, "encoder_ffn_dim": 32, "decoder_layers": 1}
            heads = {"encoder_attention_heads": 2, "decoder_attention_heads": 2}
            tokens = {"vocab_size": 8, "pad_token_id": 0, "bos_token_id": 1, "eos_token_id": 2}
            config = transformers.WhisperConfig(
                **sizes,
                **heads,
                **tokens,
                decoder_ffn_dim=8,
                max_source_positions=300,
                init_std=0.1,
            )
        else:
            config = transformers.AutoConfig.for_model(
                "wav2vec2" if kind == "xls-r" else kind,
                hidden_size=16,
                num_hidden_layers=3,
                num_attention_heads=2,
                intermediate_size=16,
                conv_dim=[8] * 7,
                num_conv_pos_embeddings=8,
                num_conv_pos_embedding_groups=2,
                do_stable_layer_norm=kind == "xls-r",
                feat_extract_norm="layer" if kind == "xls-r" else "group",
            )
        model = transformers.AutoModel.from_config(config)
        if kind == "whisper":  # or the positions would drown the sound
            model.encoder.embed_positions.weight.data *= 0.02
        model.save_pretrained(folder := tmp_path_factory.mktemp(kind))
        (folder / "README.md").write_text("---\nlicense: mit\n---\n")
        return str(folder)

    return saved
