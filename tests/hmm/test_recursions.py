import math
from dataclasses import replace

import numpy as np
import pytest
import torch
from hmmlearn.hmm import CategoricalHMM
from torch.nn.utils.rnn import pad_sequence
from torch.testing import assert_close

from asr.hmm import Graph, forward_backward, forward_score, tensor_ops, viterbi
from asr.hmm.recursions import viterbi_posteriors

both_backends = pytest.mark.parametrize("backend", ["kernels", "tensor"])


def random_graph(states, arcs, units=3):
    weight = torch.randn(1, arcs, dtype=torch.float64)
    weight[torch.rand(1, arcs) < 0.15] = -math.inf
    source, target = torch.randint(states, (2, 1, arcs))
    return Graph(torch.randint(units, (1, states)), source, target, weight)


def random_batch(lengths, states, arcs):
    graphs = [random_graph(states + i % 2, arcs + i) for i in range(len(lengths))]
    utterances = [3 * torch.randn(length, 3, dtype=torch.float64) for length in lengths]
    for frames in utterances:
        frames[torch.rand(frames.shape) < 0.05] = -math.inf
    padded = pad_sequence(utterances, batch_first=True, padding_value=math.nan)
    return utterances, graphs, (padded, torch.tensor(lengths), Graph.stack(graphs))


def every_path(frames, graph):
    """(score, arcs, units) of each complete path."""
    columns = (graph.source[0].tolist(), graph.target[0].tolist(), graph.weight[0].tolist())
    arcs = list(enumerate(zip(*columns, strict=True)))
    paths = [(0.0, 0, [], [])]
    for row in frames.tolist():
        paths = [
            (score + weight + row[unit], target, [*taken, arc], [*units, unit])
            for score, state, taken, units in paths
            for arc, (source, target, weight) in arcs
            if source == state and target != 0
            for unit in [int(graph.units[0, target])]
        ]
    return [
        (score + weight, [*taken, arc], units)
        for score, state, taken, units in paths
        for arc, (source, target, weight) in arcs
        if source == state and target == 0 and score + weight > -math.inf
    ]


@both_backends
@pytest.mark.parametrize("seed", range(12))
def test_recursions_match_enumeration(seed, backend):
    torch.manual_seed(seed)
    utterances, graphs, batch = random_batch([3, 1, 5, 0, 2], states=4, arcs=12)

    summed, best = forward_backward(*batch, backend), viterbi(*batch, backend)

    assert_close(forward_score(*batch, backend), summed.score)
    for index, (frames, graph) in enumerate(zip(utterances, graphs, strict=True)):
        paths = every_path(frames, graph)
        total = sum(math.exp(score) for score, _, _ in paths)
        units, arcs = np.zeros(summed.units.shape[1:]), np.zeros(summed.arcs.shape[1])
        for score, taken, emitted in paths:
            np.add.at(arcs, taken, math.exp(score) / total)
            units[range(len(frames)), emitted] += math.exp(score) / total
        assert float(summed.score[index].exp()) == pytest.approx(total)
        np.testing.assert_allclose(summed.units[index], units, atol=1e-12)
        np.testing.assert_allclose(summed.arcs[index], arcs, atol=1e-12)

        top = max((score for score, _, _ in paths), default=-math.inf)
        assert float(best.score[index]) == pytest.approx(top)
        found = [[x for x in row[index].tolist() if x >= 0] for row in (best.arcs, best.units)]
        assert found in ([[a, u] for s, a, u in paths if s > top - 1e-9] or [[[], []]])


@both_backends
@pytest.mark.parametrize("seed", range(3))
def test_recursions_match_hmmlearn(seed, backend):
    random = np.random.default_rng(seed)
    peer = CategoricalHMM(5, n_features=7)
    peer.startprob_ = random.dirichlet(np.ones(5))
    peer.transmat_ = random.dirichlet(np.ones(5), 5)
    peer.emissionprob_ = random.dirichlet(np.ones(7), 5)
    symbols = random.integers(7, size=(200, 1))
    graph = Graph.from_matrix(*(torch.tensor(p).log() for p in (peer.startprob_, peer.transmat_)))
    inputs = torch.tensor(peer.emissionprob_.T[symbols.T]).log(), torch.tensor([200]), graph

    summed, best = forward_backward(*inputs, backend), viterbi(*inputs, backend)

    score, posteriors = peer.score_samples(symbols)
    assert float(summed.score) == pytest.approx(score)
    np.testing.assert_allclose(summed.units[0], posteriors, atol=1e-9)
    assert float(best.score) == pytest.approx(peer.decode(symbols)[0])


@pytest.mark.parametrize("seed", range(8))
def test_back_ends_agree_on_large_graphs_with_any_number_of_threads(seed):
    torch.manual_seed(seed)
    *_, batch = random_batch(torch.randint(1, 90, (7,)).tolist(), states=30, arcs=300)
    torch.set_num_threads(1 + seed % 3)
    try:
        for recursion in (forward_backward, viterbi):
            assert_close(tuple(recursion(*batch, "kernels")), tuple(recursion(*batch, "tensor")))
    finally:
        torch.set_num_threads(1)


@both_backends
@pytest.mark.parametrize("recursion", [forward_score, lambda *inputs: viterbi(*inputs).score])
def test_gradients_match_finite_differences(recursion, backend):
    graph = Graph.from_matrix(*(torch.randn(shape).double() for shape in (3, (3, 3), 3)))
    graph.weight[0, 0] = 0

    def score(log_emit, weight):
        return recursion(log_emit, torch.tensor([2, 4]), replace(graph, weight=weight), backend)

    inputs = torch.randn(2, 4, 3).double().requires_grad_(), graph.weight.clone().requires_grad_()
    assert torch.autograd.gradcheck(score, inputs)


@both_backends
def test_gradient_is_the_posteriors_and_zero_without_a_path(backend):
    never = -math.inf
    start, final = torch.tensor([0, never]), torch.tensor([never, 0])
    graph = Graph.from_matrix(start, torch.tensor([[0, 0], [never, 0]]), final)
    log_emit = torch.randn(2, 6, 2, requires_grad=True)

    summed = forward_backward(log_emit, torch.tensor([6, 1]), graph, backend)
    summed.score.sum().backward()

    assert summed.score[1] == -math.inf
    assert_close(log_emit.grad, summed.units)
    assert_close(log_emit.grad.sum((1, 2)), torch.tensor([6.0, 0.0]))


@both_backends
def test_ten_thousand_frames_in_float32(backend):
    log_trans = (torch.eye(20) + torch.eye(20).roll(1, 1).triu()).log()
    graph = Graph.from_matrix(torch.eye(20)[0].log(), log_trans, torch.eye(20)[-1].log())
    log_emit, length = 5 * torch.randn(1, 10_000, 20) - 80, torch.tensor([10_000])

    single = forward_backward(log_emit, length, graph, backend)
    double = forward_backward(log_emit.double(), length, graph, "kernels")

    assert_close(single.units.sum(2), torch.ones(1, 10_000), atol=1e-5, rtol=0)
    assert_close(single.units.double(), double.units, atol=2e-3, rtol=0)
    assert_close(single.score.double(), double.score, atol=0, rtol=1e-6)


@both_backends
def test_the_only_path_survives_falling_far_behind(backend):
    graph = Graph.from_matrix(torch.zeros(2), torch.eye(2).log(), torch.tensor([-math.inf, 0]))
    log_emit = torch.tensor([0.0, -1000.0]).expand(1, 50, 2)

    summed = forward_backward(log_emit, torch.tensor([50]), graph, backend)

    assert summed.score == -50_000
    assert summed.units[0, :, 1].tolist() == [1] * 50


@both_backends
def test_one_utterance_serves_many_graphs(backend):
    graphs, log_emit = [random_graph(4, 20) for _ in range(3)], torch.randn(1, 6, 3)
    together = forward_score(log_emit, torch.tensor([6]), Graph.stack(graphs), backend)
    assert_close(
        together, torch.cat([forward_score(log_emit, torch.tensor([6]), g) for g in graphs])
    )


def test_viterbi_posteriors_are_the_limit_of_sharp_scores():
    log_emit, lengths, graph = (
        torch.randn(2, 7, 3).double(),
        torch.tensor([4, 7]),
        random_graph(3, 20),
    )
    hard = viterbi_posteriors(log_emit, lengths, graph)
    sharp = forward_backward(1e5 * log_emit, lengths, replace(graph, weight=1e5 * graph.weight))
    assert hard.units.sum() == 11
    assert_close((hard.units, hard.arcs), (sharp.units, sharp.arcs))


@pytest.mark.parametrize(
    "device",
    [
        "meta",
        pytest.param(
            "cuda", marks=pytest.mark.skipif(not torch.cuda.is_available(), reason="no GPU")
        ),
    ],
)
def test_tensor_path_stays_on_its_device(device):
    """Meta tensors have no values, so any wait for the device would raise."""
    inputs = torch.randn(2, 5, 3), torch.tensor([5, 2]), random_graph(4, 10)
    for recursion in (forward_backward, viterbi, viterbi_posteriors):
        outputs = recursion(*(part.to(device) for part in inputs))
        assert {output.device.type for output in outputs} == {device}
        assert [o.shape for o in outputs] == [o.shape for o in recursion(*inputs)]


def test_out_of_range_input_is_refused():
    with pytest.raises(ValueError, match=r"lengths must lie in \[0, 5\]"):
        viterbi(torch.randn(1, 5, 3), torch.tensor([6]), random_graph(4, 10))
    with pytest.raises(ValueError, match="2 utterances with 3 graphs"):
        viterbi(torch.randn(2, 5, 3), torch.tensor([5, 5]), Graph.stack([random_graph(4, 9)] * 3))


def test_each_block_compiles_to_one_graph_for_every_length():
    graph, graphs = random_graph(4, 12), []

    def backend(traced, _):
        graphs.append(traced)
        return traced

    tensor_ops.compile_blocks(lambda block: torch.compile(block, fullgraph=True, backend=backend))
    try:
        for frames in (40, 75):
            inputs = torch.randn(2, frames, 3), torch.tensor([frames, 20]), graph
            assert_close(forward_backward(*inputs, "tensor"), forward_backward(*inputs))
    finally:
        tensor_ops.compile_blocks()
    assert len(graphs) == 2
