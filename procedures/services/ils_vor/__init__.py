"""Localizer and VOR receivers, measured by SM.1140."""
