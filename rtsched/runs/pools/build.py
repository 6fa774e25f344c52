"""Drivers of every version ask a node for `build` under this name, so it must stay here."""

from rtsched.execution.pools.build import build as build
