"""The cores' own settings."""

from typing import Annotated, Self

from pydantic import Field

from ccam.config.section import Section
from ccam.config.values import Seconds, one_of


class _AnyDynamics(Section):
    hydrostatic: bool | None = Field(
        default=None,
        description=(
            "False takes the [fully compressible equations](nonhydrostatic.md), which only the "
            "conformal-cubic core has"
        ),
        title="false where that core's spacing is under 10 km",
    )
    reference_temperature: float = Field(
        default=300.0,
        description="T̄ in kelvin. On the conformal-cubic core, keep (1 + ε) T̄ at 330 or more",
        title=(
            "300; 320 on the conformal-cubic core, unless `off_centring` is given; 380 in "
            "[fine non-hydrostatic runs](nonhydrostatic.md#stability)"
        ),
        ge=200,
        le=1000,
    )


class CubicDynamics(_AnyDynamics):
    departure: Annotated[str, one_of("iteration", "taylor")] = Field(
        default="iteration", description="Conformal-cubic: how departure points are found"
    )
    interpolation: Annotated[str, one_of("quintic", "cubic")] = Field(
        default="quintic",
        description="Conformal-cubic: `cubic` is the paper's 12-point stencil, which damps more",
    )
    terrain_interpolation: Annotated[str, one_of("none", "bounded", "bilinear")] = Field(
        default="none",
        description=(
            "Conformal-cubic: of the ground's height to departure points. With `none`, flow over "
            "terrain is found from the fluxes, which keeps mass better. `bilinear` is the paper's"
        ),
    )
    height_integral: Annotated[str, one_of("cubic", "linear")] = Field(
        default="cubic",
        description="Conformal-cubic: temperature between levels. `linear` is the paper's",
    )
    limiter: Annotated[str, one_of("mc", "van-leer", "superbee")] = Field(
        default="mc", description="Conformal-cubic: of vertical advection"
    )
    end_lapse_rates: bool = Field(
        default=True,
        description="Conformal-cubic: whether vertical advection sees those of the end layers",
    )
    off_centring: float = Field(
        default=0.03,
        description="Conformal-cubic: ε",
        title="from 0.03 to 0.2, [by the step](numerics.md#stability)",
        ge=0,
        le=1,
    )
    fast_wave_off_centring: float = Field(
        default=0.0,
        description="Conformal-cubic: extra implicit weight of the fast gravity waves' pressure",
        title="from 0 to 0.15 [by the step](numerics.md#stability), or 0 with `off_centring`",
        ge=0,
        le=1,
    )
    terrain_off_centring: float = Field(
        default=0.25,
        description="Conformal-cubic: what ε rises to beside steep slopes",
        ge=0,
        le=1,
    )
    solver: Annotated[str, one_of("sor", "conjugate-gradients")] = Field(
        default="sor", description="Conformal-cubic: of the Helmholtz equations"
    )
    solver_tolerance: float = Field(
        default=1e-3,
        description=(
            "Conformal-cubic: error allowed in each mode's change over a step, relative to that "
            "change"
        ),
        ge=1e-12,
        le=1e-2,
    )
    diffusion: float = Field(
        default=0.02, description="Conformal-cubic: K₄/Δ³ in m/s, with Δ the local spacing", ge=0
    )
    roughness_diffusion: float = Field(
        default=0.1,
        description="Conformal-cubic: adds this times the size of Δ²∇²V to `diffusion`",
        title="0.1 up to a spacing of 50 km, and then falling as its square",
        ge=0,
    )
    terrain_diffusion: float = Field(
        default=1.0,
        description="Conformal-cubic: adds this to `roughness_diffusion` beside steep slopes",
        title="1, which falls likewise under the `climate` suite; 0 where that is set to 0",
        ge=0,
    )
    sixth_order_diffusion: float = Field(
        default=0.09,
        description="Conformal-cubic: K₆/Δ⁵ in m/s",
        title="0.09, or 0 where `diffusion` is 0",
        ge=0,
    )
    sponge: float = Field(
        default=2.0, description="Conformal-cubic: K₂/Δ in m/s at the model's top", ge=0
    )
    divergence_sponge: float = Field(
        default=100.0,
        description=(
            "Conformal-cubic: damping of divergence at the model's top, in m²/s for each metre of "
            "the fine panel's spacing"
        ),
        title="100, or 0 where `sponge` is 0",
        ge=0,
        le=1000,
    )
    sponge_base: float = Field(
        default=0.03,
        description="Conformal-cubic: p/1000 hPa, over the sea, at which the sponge has faded out",
        gt=0,
        le=1,
    )
    vertical_wind_sponge: float = Field(
        default=0.2,
        description="Non-hydrostatic: damping of the vertical wind at the model's top, in s⁻¹",
        ge=0,
        le=1000,
    )
    lid: bool = Field(
        default=False,
        description="Non-hydrostatic: hold the top at its height, and not at its pressure",
    )


class SpectralDynamics(_AnyDynamics):
    k2: float = Field(
        default=2.5e5,
        description=(
            "Spectral: ∇² coefficient in m²/s, times 4, 2 and 1 on the top three levels where "
            "they lie above 100 hPa"
        ),
        title="250000, or 0 in the Held-Suarez case",
        ge=0,
    )
    k4: float | None = Field(
        default=None,
        description="Spectral: ∇⁴ coefficient in m⁴/s, on the levels without ∇²",
        title="by truncation; 1e16 at T42",
        ge=0,
    )
    time_filter: float = Field(
        default=0.06, description="Spectral: of the leapfrog scheme", ge=0, le=0.5
    )
    coupling: Annotated[str, one_of("parallel", "sequential")] = Field(
        default="parallel",
        description="Spectral: whether the dynamics see the air before physics has acted, or after",
        title="`sequential` with nudging, or with any physics but `held-suarez`",
    )
    limited_levels: int | None = Field(
        default=None,
        description="Spectral: how many levels from the top the Courant limiter may act on",
        title="all",
        ge=0,
    )
    divergence_damping: Seconds | None = Field(
        default=None,
        description="Spectral: a duration over which initial damping of divergence fades out",
    )


class DynamicsSettings(CubicDynamics, SpectralDynamics):
    """Every core's keys. A core ignores the others', with a note."""

    def for_step(self, earth_hours: float, share: float) -> Self:
        """Off-centre a long step more, or a chequerboard grows where the Coriolis force is strong.

        That step is measured by how far the planet turns in it. Fast gravity waves need more,
        by the step's `share` of the longest that the grid's spacing allows.
        """
        if "off_centring" in self.model_fields_set:
            return self
        off_centring = max(min(0.14 * earth_hours - 0.04, 0.1 * earth_hours, 0.2), 0.03)
        chosen = {"off_centring": round(off_centring, 3)}
        if "fast_wave_off_centring" not in self.model_fields_set:
            lacking = min(0.2 * share - 0.06, 0.1) - off_centring
            chosen["fast_wave_off_centring"] = round(max(0.15 * lacking / 0.07, 0.0), 3)
        return self.changed(**chosen)

    def ignored(self, other: type[Section], own: type[Section], core: str) -> list[str]:
        keys = sorted(self.model_fields_set & {*other.model_fields} - {*own.model_fields})
        return [f"dynamics.{key} is not for the {core} core, and is ignored." for key in keys]
