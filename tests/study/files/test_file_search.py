"""Finding the files that a study names."""

from kohdesign.study.load import load_study


def test_a_table_is_sought_in_the_data_folders_only_if_it_is_not_beside_the_study(study_file, save):
    data = save("data/field.csv", "x,y\n1,1\n").parent
    save("data/more_1.csv", "x,y\n3,3\n")
    path = study_file(field={"files": ["field.csv", "more_*.csv"]})
    assert load_study(path, data_dirs=[data]).field.inputs.tolist() == [[2], [8], [3]]


def test_windows_paths(load, refusal):
    assert len(load({"in/new.csv": "x,y\n1,2\n"}, field="in\\new.csv").field.inputs) == 1
    assert "a backslash starts an escape" in refusal(field="in\new.csv")
