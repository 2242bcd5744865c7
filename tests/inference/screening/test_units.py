from tests.support.creep import long_curve, screened, settings


def test_a_curves_standard_deviations_are_held_against_its_scatter():
    for sd, told in ((4e-4, False), (4e-5, True)):
        _, said = screened(settings(field=long_curve(strain_sd=sd)))
        assert any("look too small" in text for text in said) == told
