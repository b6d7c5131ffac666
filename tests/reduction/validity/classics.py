"""Classic reductions, each with the small parameters and the slow time that its field uses."""

from typing import NamedTuple

import gos


class Classic(NamedTuple):
    model: gos.Model
    until: str
    odes: int  # in the reduced model
    small: list[str]
    slow_time: str
    tolerance: float = 1e-2


def model(equations, conditions, time, unknowns, stop=(), **parameters):
    return gos.Model(equations.split("; "), conditions.split("; "), {"t": time}, unknowns, parameters, stop=stop)


def same(names, unit):
    return dict.fromkeys(names.split(), unit)


# fmt: off
CLASSICS = {
    "unimolecular": Classic(
        model("A' = -k1*A*M + km1*As*M; As' = k1*A*M - km1*As*M - k2*As; P' = k2*As", "A(0) = A0; As(0) = 0; P(0) = 0",
              "s", same("A As P", "M"), k1="10 1/(M s)", km1="1e10 1/(M s)", k2="1e7 1/s", M="1 mM", A0="10 uM"),
        "1000 s", 1, ["k1*M/(km1*M + k2)"], "(km1*M + k2)/(k1*k2*M)"),
    "hoop": Classic(
        model("m*r*phi'' = -b*phi' - m*g*sin(phi) + m*r*w^2*sin(phi)*cos(phi)", "phi(0) = phi0; phi'(0) = 0", "s",
              {"phi": "rad"}, m="10 g", r="10 cm", b="0.1 N s", g="9.81 m/s^2", w="14 rad/s", phi0=0.3),
        "10 s", 1, ["m^2*g*r/b^2"], "b/(m*g)"),
    "circuit": Classic(
        model("L*I' = V0 - R*I - Q/C; Q' = I", "I(0) = 0; Q(0) = 0", "ms", {"I": "mA", "Q": "uC"},
              L="100 uH", R="1 kohm", C="1 uF", V0="5 V"),
        "5 ms", 1, ["L/(R^2*C)"], "R*C"),
    "prompt jump": Classic(
        model("n' = (rho - beta)/Lambda*n + lam*C; C' = beta/Lambda*n - lam*C",
              "n(0) = n0; C(0) = beta*n0/(Lambda*lam)", "s", same("n C", "MW"),
              rho=0.002, beta=0.0065, Lambda="2e-5 s", lam="0.08 1/s", n0="1 MW"),
        "60 s", 1, ["lam*Lambda/(beta - rho)"], "(beta - rho)/(lam*rho)"),
    "two compartments": Classic(
        model("V1*C1' = -CL*C1 - Q*(C1 - C2); V2*C2' = Q*(C1 - C2)", "C1(0) = dose/V1; C2(0) = 0", "h",
              same("C1 C2", "mg/L"), V1="10 L", V2="30 L", CL="1 L/h", Q="100 L/h", dose="500 mg"),
        "150 h", 1, ["CL/Q"], "(V1 + V2)/CL"),
    "settling": Classic(
        model("rhop*pi*d^3/6*z'' = (rhop - rhof)*pi*d^3/6*g - 3*pi*mu*d*z' - 0.44*pi/8*rhof*d^2*z'^2",
              "z(0) = 0; z'(0) = 0", "s", {"z": "m"}, ["z >= H"],
              rhop="2650 kg/m^3", rhof="1000 kg/m^3", d="30 um", mu="1e-3 Pa s", g="9.81 m/s^2", H="10 cm"),
        "200 s", 1, ["rhof*(rhop - rhof)*g*d^3/(18*mu^2)"], "18*mu*H/((rhop - rhof)*g*d^2)"),
    "chain reaction": Classic(
        model("Br2' = -k1*Br2 - k3*H*Br2 + k5*Br^2; H2' = -k2*Br*H2 + k4*H*HBr; HBr' = k2*Br*H2 + k3*H*Br2 - k4*H*HBr; "
              "Br' = 2*k1*Br2 - k2*Br*H2 + k3*H*Br2 + k4*H*HBr - 2*k5*Br^2; H' = k2*Br*H2 - k3*H*Br2 - k4*H*HBr",
              "Br2(0) = B0; H2(0) = H0; HBr(0) = 0; Br(0) = 0; H(0) = 0", "s", same("Br2 H2 HBr Br H", "M"),
              k1="1e-5 1/s", k2="1e4 1/(M s)", k3="1e11 1/(M s)", k4="1e10 1/(M s)", k5="2e7 1/(M s)",
              B0="0.01 M", H0="0.012 M"),
        "5000 s", 1, ["sqrt(k1/(k5*B0))"], "1/(k2*sqrt(k1*B0/k5))"),
    "gene": Classic(
        model("D' = -kon*D*P^2 + koff*B; B' = kon*D*P^2 - koff*B; M' = a*D - dm*M; "
              "P' = b*M - dp*P - 2*kon*D*P^2 + 2*koff*B", "D(0) = DT; B(0) = 0; M(0) = 0; P(0) = 0", "min",
              same("D B M P", "nM"), kon="1e-3 1/(nM^2 min)", koff="10 1/min", a="1 1/min", dm="0.5 1/min",
              b="4 1/min", dp="0.01 1/min", DT="1 nM"),
        "500 min", 1, ["dp/dm"], "1/dp"),
    "chemostat": Classic(
        model("S' = D*(Sin - S) - mu*S/(Ks + S)*X/Y; X' = mu*S/(Ks + S)*X - D*X", "S(0) = Sin; X(0) = X0", "h",
              same("S X", "g/L"), D="0.3 1/h", Sin="5 g/L", mu="0.8 1/h", Ks="0.02 g/L", Y=0.5, X0="0.01 g/L"),
        "48 h", 1, ["X0/(Y*Sin)"], "1/D"),
    "malaria": Classic(
        model("x' = m*a*b*y*(1 - x) - r*x; y' = a*c*x*(1 - y) - mu*y", "x(0) = x0; y(0) = 0", "day", same("x y", ""),
              m=2, a="0.25 1/day", b=0.05, c=0.5, r="0.005 1/day", mu="0.14 1/day", x0=0.01),
        "800 day", 1, ["m*a^2*b*c/mu^2"], "1/r", 5e-2),
    "slow predator": Classic(
        model("N' = r*N*(1 - N/K) - a*N*P/(H + N); P' = e*a*N*P/(H + N) - d*P", "N(0) = N0; P(0) = P0", "day",
              same("N P", "mg/L"), r="2 1/day", K="5 mg/L", a="1 1/day", H="8 mg/L", e=0.1, d="0.02 1/day",
              N0="3 mg/L", P0="0.5 mg/L"),
        "500 day", 1, ["d/r"], "1/d"),
    "enzyme": Classic(gos.load("enzyme"), "600 s", 1, ["k1*E0/(k1*S0 + km1 + k2)"], "(k1*S0 + km1 + k2)/(k1*k2*E0)"),
    "projectile": Classic(gos.load("projectile").with_values(v0=100), "20 s", 2, ["v0^2/(g*R)"], "v0/g"),
    "motor": Classic(
        model("L*i' = V - R*i - K*w; J*w' = K*i - b*w", "i(0) = 0; w(0) = 0", "s", {"i": "A", "w": "1/s"},
              L="0.5 mH", R="2 ohm", K="0.05 V s", J="1e-4 kg m^2", b="1e-4 N m s", V="12 V"),
        "0.4 s", 1, ["L*(K^2 + R*b)/(R^2*J)"], "J*R/(K^2 + R*b)"),
    "intermediate": Classic(
        model("A' = -k1*A; B' = k1*A - k2*B; C' = k2*B", "A(0) = A0; B(0) = 0; C(0) = 0", "s", same("A B C", "M"),
              k1="0.01 1/s", k2="2 1/s", A0="1 M"),
        "400 s", 1, ["k1/k2"], "1/k1"),
    "pre-equilibrium": Classic(
        model("A' = -kf*A + kr*B; B' = kf*A - kr*B - k*B; P' = k*B", "A(0) = A0; B(0) = 0; P(0) = 0", "s",
              same("A B P", "M"), kf="50 1/s", kr="30 1/s", k="0.2 1/s", A0="1 M"),
        "30 s", 1, ["k/(kf + kr)"], "(kf + kr)/(k*kf)"),
    "pseudo-first order": Classic(
        model("A' = -k*A*B; B' = -k*A*B; P' = k*A*B", "A(0) = A0; B(0) = B0; P(0) = 0", "s", same("A B P", "M"),
              k="2 1/(M s)", A0="1 mM", B0="0.5 M"),
        "4 s", 1, ["A0/B0"], "1/(k*B0)"),
    "short latency": Classic(
        model("S' = -beta*S*I/N; E' = beta*S*I/N - sigma*E; I' = sigma*E - gamma*I; R' = gamma*I",
              "S(0) = N - I0; E(0) = 0; I(0) = I0; R(0) = 0", "day", same("S E I R", ""),
              beta="0.12 1/day", sigma="12 1/day", gamma="0.05 1/day", N=1e5, I0=500),
        "200 day", 2, ["gamma/sigma", "beta/sigma"], "1/gamma"),
    "little radiation": Classic(
        model("m*c*T' = -h*A*(T - Ta) - s*A*(T^4 - Ta^4)", "T(0) = T0", "s", {"T": "K"}, m="1 kg",
              c="900 J/(kg K)", h="200 W/(m^2 K)", A="0.03 m^2", s="2e-8 W/(m^2 K^4)", Ta="293 K", T0="350 K"),
        "600 s", 1, ["s*T0^3/h"], "m*c/(h*A)"),
    "duffing": Classic(
        model("m*x'' = -k*x - a*x^3", "x(0) = x0; x'(0) = 0", "s", {"x": "m"},
              m="2 kg", k="50 N/m", a="400 N/m^3", x0="2 cm"),
        "4 s", 2, ["a*x0^2/k"], "sqrt(m/k)"),
    "laser": Classic(
        model("n' = G*n*N - k*n; N' = p - G*n*N - f*N", "n(0) = n0; N(0) = 0", "ns", same("n N", ""),
              G="1e-6 1/ns", k="0.002 1/ns", f="1 1/ns", p="5000 1/ns", n0=1e4),
        "4000 ns", 1, ["k/f", "G*p/f^2"], "1/k"),
    "thermometer": Classic(
        model("tau*T' = T0 + A*sin(w*t) - T", "T(0) = T0", "s", {"T": "K"},
              tau="5 s", T0="290 K", A="8 K", w="0.002 1/s"),
        "8000 s", 0, ["w*tau"], "1/w"),
    "kicked damper": Classic(
        model("m*x'' + b*x' + k*x = 0", "x(0) = 0; x'(0) = v0", "s", {"x": "m"},
              m="0.1 kg", b="20 N s/m", k="10 N/m", v0="1 m/s"),
        "8 s", 1, ["m*k/b^2"], "b/k"),
}
# fmt: on
