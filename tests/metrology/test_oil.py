import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tankd.metrology import api, r50
from tankd.metrology.oil import BASES_C, Cargo
from tankd.metrology.tables import NoFigureError

GROUPS = {"A": "crude", "B": "products", "C": "special", "D": "lubricants"}
KPA_PER_PSI = 6.894757


def gravity(degrees):
    return 141.5 * 999.016 / (degrees + 131.5)


def relative(density):
    return density * 999.016


def celsius(fahrenheit):
    return (fahrenheit - 32) / 1.8


@pytest.mark.parametrize(
    ("density", "at_c", "density_15", "beta"),
    [(870, 5, 862.903, 814), (880, 5, 872.984, 795), (870, 10, 866.461, 812), (880, 10, 876.502, 794)],
)
def test_r50_expansion_matches_the_table_quoted_by_gost_r_8822(density, at_c, density_15, beta):
    found = r50.density_at_15("crude", density, at_c)
    assert found == approx(density_15, abs=5e-4)
    assert round(1e6 * r50.beta_per_c("crude", found, at_c)) == beta


@pytest.mark.parametrize(
    ("density", "at_c", "gamma"), [(990, -50, 408), (1000, -50, 401), (1010, -50, 395), (1020, -50, 389), (870, 5, 656)]
)
def test_r50_compressibility(density, at_c, gamma):
    assert round(1e6 * r50.gamma_per_mpa(r50.density_at_15("crude", density, at_c), at_c)) == gamma


def test_r50_example_under_pressure():
    crude = Cargo("", "r50.2.076", "crude", 836.15, 27.30, 2450)
    assert crude.density(15) == approx(843.502, abs=5e-4)
    assert crude.density(20) == approx(839.858, abs=5e-4)
    assert crude.density(15) * crude.correction(16.32, 15, 1280).vcf == approx(843.343, abs=5e-4)


@pytest.mark.parametrize(
    ("group", "density", "alpha", "at_f", "psi", "ctl", "fp", "cpl"),
    [
        ("A", gravity(17.785), None, -27.7, 0, 1.033011591958, 0.305779891997, 1.0),
        ("A", gravity(-10), None, 301.93, 1500, 0.938051116886, 0.427958509999, 1.006460852301),
        ("B", gravity(19.4), None, 48.04, -7.3, 1.004858068990, 0.384339609206, 1.0),
        ("B", relative(0.7943), None, 85, 247.3, 0.986832406683, 0.664706197066, 1.001646525013),
        ("B", 772.32, None, -32.8, 124.63, 1.057147343671, 0.451102239378, 1.000562524977),
        ("B", gravity(48.0015), None, 55.9, 350, 1.002182725702, 0.608111538634, 1.002132930093),
        ("B", 657.3, None, 27.3, 1234.5, 1.026475833518, 0.993527440282, 1.012417396817),
        ("C", relative(1.0537), 0.000732185, 97.7, 287.4, 0.972173795697, 0.346454796729, 1.000996703515),
        ("D", gravity(42.9), None, 129.3, 138.8, 0.969922293864, 0.732650236105, 1.001017953704),
    ],
)
def test_api_from_60f(group, density, alpha, at_f, psi, ctl, fp, cpl):
    found = api.factors(GROUPS[group], density, celsius(at_f), psi, alpha)
    assert (found.ctl, found.fp, found.cpl) == approx((ctl, fp, cpl), abs=1e-11)
    cargo = Cargo("", "api-11.1", GROUPS[group], density, BASES_C["60F"], alpha_per_f=alpha)
    assert cargo.correction(celsius(at_f), BASES_C["60F"], psi * KPA_PER_PSI).vcf == round(ctl * cpl, 5)


@pytest.mark.parametrize(
    ("group", "density", "alpha", "at_f", "psi", "density_60"),
    [
        ("A", 823.7, None, 80.3, -5, 832.048516184234),
        ("A", relative(0.72332), None, -57.95, 113.5, 663.445062852402),
        ("B", relative(0.8665), None, 68, 11, 868.722680008428),
        ("B", gravity(41.4), None, 72, 375, 820.670624131605),
        ("B", 803.141, None, 25.3, 267, 787.507922593917),
        ("B", relative(0.7322), None, 139, 100, 770.349794252060),
        ("C", 853.7, 0.00057634, 84.5, 573, 863.403098613648),
        ("D", gravity(23.6), None, 78.7, 128, 917.442430351448),
        ("D", gravity(62), None, 302, 1499.97, 801.061124838869),
    ],
)
def test_api_to_60f(group, density, alpha, at_f, psi, density_60):
    assert api.density_at_60f(GROUPS[group], density, celsius(at_f), psi, alpha) == approx(density_60, abs=1e-9)


@pytest.mark.parametrize(
    ("group", "density", "alpha", "base_c", "at_c", "kpa", "ctl", "cpl"),
    [
        ("A", 772.3, None, 15, -32.8, 2460, 1.048420095319, 1.001652488031),
        ("A", 772.3, None, 20, -32.8, 2465, 1.053312668250, 1.001635234957),
        ("C", 641.8, 0.000446759, 15, 89.9, 4535, 0.938841277179, 1.019276716462),
    ],
)
def test_api_from_a_metric_base(group, density, alpha, base_c, at_c, kpa, ctl, cpl):
    found = Cargo("", "api-11.1", GROUPS[group], density, base_c, alpha_per_f=alpha).correction(at_c, base_c, kpa)
    assert found == approx((ctl, cpl, round(ctl * cpl, 5)), abs=1e-11)


@pytest.mark.parametrize(
    ("group", "density", "alpha", "at_c", "kpa", "density_15", "ctl", "cpl"),
    [
        ("B", 657.3, None, 27.35, 1234, 667.718347529613, 0.982192367319, 1.002244698072),
        ("A", 823.7, None, 26.8, -5, 832.434018321149, 0.989507855128, 1.0),
        ("A", 722.6, None, -50, 115, 664.383677067826, 1.087515323806, 1.000100439513),
        ("B", 865.6, None, 20, 1125, 868.425929024799, 0.995955841168, 1.000793285184),
        ("B", 817.59, None, 22.25, 2587.3, 821.094977665680, 0.993591533933, 1.002153604472),
        ("B", 779.6, None, 5.47, 1710, 769.965411139556, 1.010965045324, 1.001531180371),
        ("C", 853.7, 0.0005763, 29.18, 395, 866.235845849433, 0.985237057692, 1.000295675975),
        ("D", 1204.6, None, -49.97, 3110, 1163.078239292499, 1.034672971366, 1.000992501782),
        ("D", 734.3, None, 150, 100, 820.979105094945, 0.894250233938, 1.000189663064),
    ],
)
def test_api_to_15c(group, density, alpha, at_c, kpa, density_15, ctl, cpl):
    cargo = Cargo("", "api-11.1", GROUPS[group], density, at_c, kpa, alpha)
    assert cargo.density(15) == approx(density_15, abs=1e-9)
    assert cargo.correction(at_c, 15, kpa)[:2] == approx((ctl, cpl), abs=1e-11)


@pytest.mark.parametrize("method", ["r50.2.076", "api-11.1"])
class TestEitherMethod:
    @pytest.mark.parametrize(("at_c", "kpa"), [(-50.05, 0), (150.03, 0), (float("nan"), 0), (20, 10400), (20, -200)])
    def test_conditions_out_of_range_are_refused(self, method, at_c, kpa):
        with pytest.raises(NoFigureError, match="outside the oil tables"):
            Cargo("", method, "crude", 850).correction(at_c, 15, kpa)

    @pytest.mark.parametrize(
        ("group", "density"), [("crude", 0.87), ("crude", 605), ("products", 1170), ("lubricants", 790)]
    )
    def test_a_density_outside_its_group_is_refused(self, method, group, density):
        with pytest.raises(NoFigureError, match=f"outside the {group} group"):
            Cargo("", method, group, density).check()

    def test_only_the_special_group_takes_its_own_expansion(self, method):
        for cargo in (Cargo("", method, "special", 850), Cargo("", method, "crude", 850, alpha_per_f=5e-4)):
            with pytest.raises(NoFigureError, match="special"):
                cargo.check()

    def test_weight_in_air(self, method):
        assert Cargo("", method, "crude", 856).in_air(856.0) == approx(854.9)


@given(st.sampled_from(["r50.2.076", "api-11.1"]), st.floats(620, 1150), st.floats(-50, 150))
def test_a_density_observed_at_any_temperature_leads_back_to_its_base(method, density, at_c):
    observed = Cargo("", method, "products", density).density(at_c)
    assert Cargo("", method, "products", observed, at_c).density(15) == approx(density, abs=0.02)


@pytest.mark.parametrize(
    ("group", "density"),
    [("crude", 870), ("lubricants", 890), *[("products", density) for density in (730, 780, 810, 950)]],
)
def test_the_two_methods_agree_closely_in_every_band(group, density):
    russian, american = (Cargo("", method, group, density) for method in ("r50.2.076", "api-11.1"))
    for at_c in (-10, 40):
        assert russian.correction(at_c, 15).ctl == approx(american.correction(at_c, 15).ctl, abs=3e-5)
