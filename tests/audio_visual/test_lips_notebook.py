def test_the_notebook_runs_and_draws_its_figures(faces, fused_model, run_notebook):
    settings = f"DATA, MODEL, SNRS = {str(faces)!r}, {str(fused_model)!r}, ['9', '-5']"
    printed, figures = run_notebook("lips.ipynb", settings)
    assert figures == 3
    assert "fused" in printed
