"""The anytime loop for strong noise: measure each drawn matrix several times, and bet on the averages.

Single residuals need about σ⁴/R² measurements to tell an error R from the noise. Averaging m of them before
squaring divides that by m. The choice of m is made with the centre, before the data that it applies to.
"""

from collections.abc import Iterator
from dataclasses import replace

from uqframe.model.arrays import Floats
from uqframe.model.capabilities import AverageableNoise, NormalNoise
from uqframe.model.matrix import Factored
from uqframe.model.sample import Sample
from uqframe.model.setting import Model
from uqframe.model.task import repeats_of
from uqframe.stopping.anytime_loop import AnytimeLoop
from uqframe.stopping.evidence import Forecast

# The next fit still needs many different matrices for each of its parameters.
_MATRICES_A_COLUMN_ENTRY = 16
_WORTHWHILE_SAVING = 0.8


class PoolingLoop(AnytimeLoop):
    _pooled = 1

    def _forecast_for(self, centre: Factored) -> Forecast:
        best, self._pooled = super()._forecast_for(centre), 1
        least = self._typical_need(best, self.model)
        for pooled, model in self._averaged_models(centre):
            forecast = Forecast(self.cset.residual_test(centre, model), best.goal)
            need = pooled * self._typical_need(forecast, model)
            if need <= _WORTHWHILE_SAVING * least:
                best, least, self._pooled = forecast, need, pooled
        self.repeats = self._pooled * repeats_of(self.cset)
        return best

    def _averaged_models(self, centre: Factored) -> Iterator[tuple[int, Model]]:
        noise, d = self.model.noise, self.model.d
        matrices = max(_MATRICES_A_COLUMN_ENTRY * d * max(1, min(centre.columns, d // 8)), self.model.block())
        pooled = 2
        while isinstance(noise, AverageableNoise) and pooled * matrices <= self.progress.measurements:
            yield pooled, replace(self.model, noise=noise.averaged(pooled))
            pooled *= 2

    def _typical_need(self, forecast: Forecast, model: Model) -> float:
        """The losses that a fair centre would take. An unknown variance stays in unpaired ones."""
        unknown = isinstance(model.noise, NormalNoise) and model.noise.known_variance() is None
        left_in = model.noise_variance if unknown and repeats_of(self.cset) == 1 else 0.0
        return forecast.losses_needed(forecast.goal / 3 + left_in, self.target.delta)

    def _losses(self, sample: Sample) -> Floats:
        return super()._losses(sample.averaged(self._pooled))
