"""The steppers' weights and limits. The build reads this table too, so it imports only the standard library."""

from fractions import Fraction
from typing import NamedTuple

Weights = tuple[Fraction, ...]  # one for each stage, from the first


class Tableau(NamedTuple):
    """An explicit Runge-Kutta method. Its last two stages are at the end of a step, and the last starts the next."""

    name: str
    order: int  # the estimate of the error goes as this power of the step
    weights: tuple[Weights, ...]  # a row for each stage after the first. A row's sum is the stage's place in the step
    error: Weights
    quartic: Weights  # the dense output is the cubic through both ends, plus s^2*(1 - s)^2*h times this sum of rates
    stable_step: float  # the longest, times the fastest decay rate
    stiff_step: float  # a longer one than this times rtol^0.2, in the same measure, counts as held back by stiffness
    only_for_smooth_integrals: bool = False  # its steps are too long for kinks, stops, switches and samples

    @property
    def stages(self) -> int:
        return len(self.weights) + 1

    def is_read_after(self, earlier: int, stage: int) -> bool:
        """Whether the rates of an earlier stage are still needed once a stage has its value."""
        is_an_end = earlier == 0 or earlier >= self.stages - 2  # the curve and the test for stiffness read those
        return is_an_end or any(row[earlier] for row in (*self.weights[stage:], self.error, self.quartic))


class Rosenbrock(NamedTuple):
    """A method's weights, in the letters of the equation in _kernels/rodas.pxi. H gives the dense output."""

    order: int
    gamma: float
    c: Weights
    d: Weights
    a: tuple[Weights, ...]
    C: tuple[Weights, ...]
    H: tuple[Weights, ...]


def _row(text: str) -> Weights:
    return tuple(map(Fraction, text.split()))


def _rows(*texts: str) -> tuple[Weights, ...]:
    return tuple(map(_row, texts))


# Dormand and Prince, J. Comput. Appl. Math. 6 (1980). The dense output is Shampine's, Math. Comp. 46 (1986).
DORMAND_PRINCE = Tableau(
    "dormand_prince",
    order=5,
    weights=_rows(
        "1/5",
        "3/40 9/40",
        "44/45 -56/15 32/9",
        "19372/6561 -25360/2187 64448/6561 -212/729",
        "9017/3168 -355/33 46732/5247 49/176 -5103/18656",
        "35/384 0 500/1113 125/192 -2187/6784 11/84",
    ),
    error=_row("71/57600 0 -71/16695 71/1920 -17253/339200 22/525 -1/40"),
    quartic=_row(
        "-12715105075/11282082432 0 87487479700/32700410799 -10690763975/1880347072 701980252875/199316789632 "
        "-1453857185/822651844 69997945/29380423"
    ),
    stable_step=3.3,
    stiff_step=16,
)
# Verner's robust 6(5) method, Numer. Algorithms 53 (2010). The middle of its curve is accurate to fifth order.
VERNER = Tableau(
    "verner",
    order=6,
    weights=_rows(
        "9/50",
        "29/324 25/324",
        "1/16 0 3/16",
        "79129/250000 0 -261237/250000 19663/15625",
        "1336883/4909125 0 -25476/30875 194159/185250 8225/78546",
        "-2459386/14727375 0 19504/30875 2377474/13615875 -6157250/5773131 902/735",
        "2699/7410 0 -252/1235 -1393253/3993990 236875/72618 -135/49 15/22",
        "11/144 0 0 256/693 0 125/504 125/528 5/72",
    ),
    error=_row("15/848 0 0 -60/539 312500/366177 -375/392 125/528 9145/71064 -2995/17766"),
    quartic=_row("-65/48 0 0 640/231 0 -125/168 -375/176 -25/24 5/2"),
    stable_step=4.3,
    stiff_step=10,  # it loses its high order on a stiff mode
    only_for_smooth_integrals=True,
)
TABLEAUS = (VERNER, DORMAND_PRINCE)  # a problem gets the first that suits it
MOST_STAGES = max(tableau.stages for tableau in TABLEAUS)

# Rodas5P, of G. Steinebach, BIT Numer. Math. 63 (2023).
RODAS = Rosenbrock(
    order=5,
    gamma=0.21193756319429014,
    c=_row("0 0.6358126895828704 0.4095798393397535 0.9769306725060716 0.4288403609558664 1 1 1"),
    d=_row("0.21193756319429014 -0.42387512638858027 -0.3384627126235924 1.8046452872882734 2.325825639765069 0 0 0"),
    a=_rows(
        "0",
        "3",
        "2.849394379747939 0.45842242204463923",
        "-6.954028509809101 2.489845061869568 -10.358996098473584",
        "2.8029986275628964 0.5072464736228206 -0.3988312541770524 -0.04721187230404641",
        "-7.502846399306121 2.561846144803919 -11.627539656261098 -0.18268767659942256 0.030198172008377946",
        "-7.502846399306121 2.561846144803919 -11.627539656261098 -0.18268767659942256 0.030198172008377946 1",
        "-7.502846399306121 2.561846144803919 -11.627539656261098 -0.18268767659942256 0.030198172008377946 1 1",
    ),
    C=_rows(
        "0",
        "-14.155112264123755",
        "-17.97296035885952 -2.859693295451294",
        "147.12150275711716 -1.41221402718213 71.68940251302358",
        "165.43517024871676 -0.4592823456491126 42.90938336958603 -5.961986721573306",
        "24.854864614690072 -3.0009227002832186 47.4931110020768 5.5814197821558125 -0.6610691825249471",
        "30.91273214028599 -3.1208243349937974 77.79954646070892 34.28646028294783 -19.097331116725623 "
        "-28.087943162872662",
        "37.80277123390563 -3.2571969029072276 112.26918849496327 66.9347231244047 -40.06618937091002 "
        "-54.66780262877968 -9.48861652309627",
    ),
    H=_rows(
        "25.948786856663858 -2.5579724845846235 10.433815404888879 -2.3679251022685204 0.524948541321073 "
        "1.1241088310450404 0.4272876194431874 -0.17202221070155493",
        "-9.91568850695171 -0.9689944594115154 3.0438037242978453 -24.495224566215796 20.176138334709044 "
        "15.98066361424651 -6.789040303419874 -6.710236069923372",
        "11.419903575922262 2.8879645146136994 72.92137995996029 80.12511834622643 -52.072871366152654 "
        "-59.78993625266729 -0.15582684282751913 4.883087185713722",
    ),
)
