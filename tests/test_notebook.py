def test_the_notebook_runs_and_draws_its_figures(tiny_data, run_notebook):
    settings = f"DATA = {tiny_data!r}\nSWEEP += ['model.em.iterations=1']"
    table, figures = run_notebook("compare.ipynb", settings)
    assert figures == 3
    assert sum(line.startswith("features=") for line in table.splitlines()) == 4
