"""Requested against actual, as text, JSON and HTML."""

from pyNN_vlsi.report.report import PopulationResult, Report

__all__ = ["PopulationResult", "Report"]
