"""How shaking depends on magnitude, depth and distance: the trend of an earthquake's field.

The form is that of Morikawa and Fujiwara (2013), with Si and Midorikawa's (1999) depth term.
One more term lets small earthquakes, whose waves are short, decay faster than large ones.
"""

from rtwarn.motion.simd import exp10, formula, log10

TREND_TERMS = (
    "constant",
    "magnitude",
    "magnitude_squared",
    "depth",
    "spreading",
    "spreading_by_magnitude",
    "absorption",
)
PUBLISHED_TRENDS = {
    "intensity": (7.44, 1.284, -0.064, 0.86, 2.0, 0.0, 0.75),
    "pga_gal": (7.75, 1.284, -0.064, 0.86, 2.0, 0.0, 1.06),
    "pgv_cm_s": (4.89, 1.3, -0.065, 0.76, 2.0, 0.0, 0.53),
    "sva_cm_s": (5.5, 1.53, -0.076, 0.0, 2.0, 0.0, 0.27),
    "sva_2s_cm_s": (5.2, 1.44, -0.072, 0.0, 2.0, 0.0, 0.32),
    "sva_6s_cm_s": (4.5, 1.61, -0.080, 0.0, 2.0, 0.0, 0.09),
}
"""Their coefficients for crustal earthquakes, as log amplitudes. A fit starts from these.
Those of Sva are from their spectra at 3, 2 and 6 s, with a rough constant."""
SATURATED_MAGNITUDE = 8.3
"""A larger earthquake shakes for longer and over more ground, but no harder."""
REGIONAL_KM, LOCAL_KM = 80.0, 15.0
"""The two distances over which departures from the trend are correlated."""
PIVOT_KM = 50.0
"""An earthquake whose shaking decays unusually fast or slowly turns the trend about here."""

Terms = tuple[float, float, float, float, float, float, float]


@formula
def near_source_km(magnitude: float) -> float:
    """Within this distance of a rupture, coming closer adds little."""
    return float(0.004 * exp10(0.5 * min(magnitude, SATURATED_MAGNITUDE)))


@formula
def trend_terms(magnitude: float, depth_km: float, rupture_km: float, near_km: float) -> Terms:
    """In the order of ``TREND_TERMS``."""
    size = min(magnitude, SATURATED_MAGNITUDE) - 6
    spreading = -log10(rupture_km + near_km)
    by_magnitude = size * (spreading + log10(PIVOT_KM))
    return 1.0, size, size * size, depth_km / 100, spreading, by_magnitude, -rupture_km / 100


@formula
def spreading_of(terms: Terms) -> float:
    """What an earthquake's own rate of decay multiplies."""
    _, _, _, _, spreading, _, _ = terms
    return spreading + log10(PIVOT_KM)
