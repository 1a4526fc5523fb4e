"""Short ways to name the points of a test."""

from procedures.services.registry import SERVICES
from procedures.sm1140.matrix import point_of, points_of


def make_point(channel, *conditions, **more):
    return point_of(SERVICES[channel.service], channel.frequency_hz, *conditions, **more)


def standard_points(service, *conditions, **more):
    return points_of(SERVICES[service], *conditions, **more)
