from tests.support.creep import runs_table, screened, settings


def test_curves_that_stop_early_are_neither_outliers_nor_crashes():
    given = settings(lambda field: field.query("load != 80 or hours < 20"), simulator=None)
    fit, said = screened(given | {"simulations": runs_table().drop(index=range(2, 11))})
    assert not fit.choices.outliers
    assert not [text for text in said if "row" in text]


def test_sentinels_within_curves_are_left_out_point_by_point():
    runs = runs_table()
    runs.loc[[20, 21], "strain"] = -999
    given = settings(
        lambda field: field.assign(strain=field.strain.mask(field.index.isin([7, 8]), -999))
    )
    fit, said = screened(given | {"simulator": None, "simulations": runs})
    assert sum("-999 at" in text for text in said) == 2
    assert (len(fit.posterior.observations), len(fit.screened.runs.outputs)) == (33, 20)
