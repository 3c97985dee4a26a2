def test_the_notebook_runs_and_draws_its_figures(tiny_data, run_notebook):
    settings = f"DATA = {[*tiny_data, 'model.em.iterations=1']!r}"
    table, figures = run_notebook("compare.ipynb", settings)
    assert figures == 3
    assert table.count("dev WER") == 4
