"""The demos as the app lists them. Each key names a CSV file in this folder."""

from typing import NamedTuple

from calr_core.model import CALF
from demo_data.make import JUMPS, TINY, tbi_truth
from demo_data.shapes import PAPER


class Demo(NamedTuple):
    title: str
    about: str
    truth: CALF | None = None
    held_back: tuple[str, ...] = ()
    target: str | None = None


DEMOS = {
    "paper_example": Demo("The paper's example", "Synthetic, after Appendix A: two areas over a flat default.", PAPER),
    "jumps": Demo("Jumps along one predictor", "Synthetic: two intervals leave a rising line.", JUMPS),
    "tbi_synthetic": Demo(
        "TBI-style table (synthetic)", "16 predictors and six planted boxes. No real patient.", tbi_truth()
    ),
    "tiny": Demo("Fourteen rows", "Synthetic, and small enough for the exact solvers.", TINY),
    "penguins": Demo(
        "Palmer penguins",
        "Real. Colour by species to see what the area is.",
        held_back=("species", "island", "sex"),
    ),
    "penguin_sex": Demo(
        "A penguin's sex (yes/no)", "Real. Colour by species to see the area.", held_back=("species",), target="sex"
    ),
    "hurricanes": Demo("Major hurricanes (a count)", "Real: in the Atlantic each year, 1975 to 2022."),
    "nile": Demo("The Nile at Aswan", "Real: yearly flow from 1871 to 1970, which drops near 1898."),
    "us_economy": Demo(
        "US interest rates", "Real: the Treasury bill rate by quarter, 1959 to 2009. It drifts, which is no area."
    ),
    "sea_temperature": Demo(
        "Pacific sea temperature", "Real: monthly °C off Peru, with a warming and a cooling season."
    ),
    "investment": Demo("Investment by eleven firms", "Real: Grunfeld's US firms, 1935 to 1954."),
}
