"""Candidates that are listed in a table."""


def test_candidates_keep_their_order_duplicates_and_costs(load):
    study = load({"c.csv": "Cost,x\n2,7\n0.5,1\n3,7\n"}, candidates="c.csv", targets="c.csv")
    assert study.candidates.tolist() == study.targets.tolist() == [[7], [1], [7]]
    assert study.cost.tolist() == [2, 0.5, 3]
    assert "row 4: duplicate" in study.notes[0]


def test_a_wholly_empty_cost_column_means_equal_costs(load):
    study = load({"c.csv": "x,cost\n1,\n2,\n"}, candidates="c.csv")
    assert study.cost is None
    assert "all candidates cost the same" in study.notes[0]
