"""Accumulated and discounted values at random interest (Dufresne, 1990)."""

from bilinear_sym.perpetuity._claims import DiscountedClaims, renewal_claims
from bilinear_sym.perpetuity._continuous import ContinuousAccumulation, ContinuousPerpetuity
from bilinear_sym.perpetuity._discrete import Accumulation, Perpetuity

__all__ = [
    "Accumulation",
    "ContinuousAccumulation",
    "ContinuousPerpetuity",
    "DiscountedClaims",
    "Perpetuity",
    "renewal_claims",
]
