"""How long each point will hold the bench, worked out without touching it."""

from collections.abc import Sequence
from dataclasses import replace

from instruments.rig.stimulus import Bench
from procedures.measure.controls import expected_controls
from procedures.measure.method import Method
from procedures.measure.point_run import level_range_of
from procedures.measure.schedule import Stage
from procedures.measure.service import Forecast, Search, service_of
from procedures.model.receiver_model import ReceiverModel
from procedures.sm1140.approach import START_BELOW_DB
from procedures.sm1140.b2_stop import B2Stop


def forecast_points(stages: Sequence[Stage], method: Method, bench: Bench) -> dict[str, Forecast]:
    """The work of each point by id, with its share of the baselines but not the operator's time."""
    forecasts, controls = {}, expected_controls(stages)
    searches: dict[object, Search] = {}
    stop, last_conditions = B2Stop(), None
    for point in (point for stage in stages for point in stage.points):
        if stop.skips(point):
            forecasts[point.id] = Forecast(0, 0)
            continue
        service = service_of(point)
        cost, *others = (each.cost(point, method) for each in service.indicators(point, method))
        seconds = 0.0 if point.wanted_only == last_conditions else cost.baseline_s
        last_conditions = point.wanted_only
        if point.is_check:
            own = service.scanner.forecast(point, cost)
        else:
            if service.search not in searches:
                searches[service.search] = service.search(method, ReceiverModel())
            top_dbm = level_range_of(bench, point, method.max_dbm).highest_dbm
            room_db = top_dbm - (service.expected_dbm(point, method) - START_BELOW_DB)
            own = searches[service.search].forecast(
                point, cost, room_db, top_dbm, controls[point.id]
            )
            seconds += sum(other.search_s for other in others) * bench.has_audio
        if own.reaches_the_top:
            stop.note_above_max(point)
        forecasts[point.id] = replace(own, seconds=seconds + own.seconds)
    return forecasts
