import pytest

from calr_core.text.units import Label


@pytest.mark.parametrize(
    ("header", "unit", "value", "each"),
    [
        ("Temp (°C)", None, "21 °C", "for each °C of Temp"),
        ("dose [mg/L]", None, "21 mg/L", "for each mg/L of dose"),
        ("body_mass_g", None, "21 g", "for each g of body_mass_g"),
        ("rate (%)", None, "21%", "for each percentage point of rate"),
        ("income", "$", "$21", "for each $1 of income"),
        ("age", "years", "21 years", "for each year of age"),
        ("Temp (°C)", "°F", "21 °F", "for each °F of Temp"),
        ("Weight (baseline)", None, "21", "for each unit of Weight (baseline)"),
        ("Days", None, "21", "for each day"),
    ],
)
def test_a_unit_comes_from_the_user_or_from_a_header_that_surely_has_one(header, unit, value, each):
    label = Label.of(header, unit)
    assert (label.value("21"), label.each("1")) == (value, each)
