"""What a charger says of a connector's energy and current."""

from hil.devices.charger.profiles import Json
from hil.devices.charger.quirks import Quirks

ENERGY, CURRENT = "Energy.Active.Import.Register", "Current.Import"


def sampled_values(
    energy_wh: int, currents_a: tuple[float, ...], voltage_v: float, measurands: str, quirks: Quirks
) -> list[Json]:
    energy = f"{energy_wh / 1000:.3f}" if quirks.labels_kwh_as_wh else str(energy_wh)
    values: list[Json] = [{"value": energy, "measurand": ENERGY, "unit": "Wh"}]
    current: Json = {"measurand": CURRENT, "unit": "A"}
    if quirks.gives_power_only:
        power_kw = sum(currents_a) * voltage_v / 1000
        values.append({"value": f"{power_kw:.3f}", "measurand": "Power.Active.Import"})
    elif CURRENT not in measurands:
        pass
    elif quirks.gives_current_on_neutral:
        values.append(current | {"value": f"{max(currents_a):.1f}", "phase": "N"})
    elif quirks.sums_currents:
        values.append(current | {"value": f"{sum(currents_a):.1f}"})
    else:
        told_a = currents_a[:1] if quirks.gives_first_phase_only else currents_a
        values += (
            current | {"value": f"{current_a:.1f}", "phase": f"L{number}"}
            for number, current_a in enumerate(told_a, 1)
        )
    return values
