"""Every BSIM3 parameter, and a card with its defaults filled in, before any geometry is known."""

from __future__ import annotations

import math
from functools import lru_cache

from integrators.device import ParameterError
from integrators.devices._bsim4.card import Card
from integrators.devices._cards import (
    INITIAL_VOLTAGES,
    Vocabulary,
    require_choice,
    require_positive,
    warn_once,
)

_OXIDE_PERMITTIVITY = 3.453133e-11  # as the model rounds it

# `a=b` takes b's value and `a=x|y` is x for n and y for p. These also have length, width and area
# coefficients: lvth0, wvth0 and pvth0 beside vth0.
_BINNED = """
    vth0=.7|-.7 vfb=-1 k1=.53 k2=-.0186 k3=80 k3b=0 w0=2.5e-6 nlx=1.74e-7 vbm=-3
    dvt0=2.2 dvt1=.53 dvt2=-.032 dvt0w=0 dvt1w=5.3e6 dvt2w=-.032 eta0=.08 etab=-.07 drout=.56 dsub=drout
    xj=1.5e-7 nch=1.7e17 nsub=6e16 ngate=0 gamma1=0 gamma2=0 vbx=0 xt=1.55e-7
    voff=-.08 nfactor=1 cit=0 cdsc=2.4e-4 cdscb=0 cdscd=0 u0=.067|.025 ua=2.25e-9 ub=5.87e-19 uc=-4.65e-11
    vsat=8e4 a0=1 ags=0 a1=0 a2=1 b0=0 b1=0 keta=-.047 dwg=0 dwb=0 delta=.01 rdsw=0 prwg=0 prwb=0 wr=1
    pclm=1.3 pdiblc1=.39 pdiblc2=.0086 pdiblcb=0 pscbe1=4.24e8 pscbe2=1e-5 pvag=0 alpha0=0 alpha1=0 beta0=30
    vfbcv=-1 acde=1 moin=15 noff=1 voffcv=0 clc=1e-7 cle=.6 cf=0 cgsl=0 cgdl=0 ckappa=.6 elm=5
    kt1=-.11 kt1l=0 kt2=.022 ute=-1.5 ua1=4.31e-9 ub1=-7.61e-18 uc1=-5.6e-11 at=3.3e4 prt=0
"""
_PLAIN = """
    version=3.3 mobmod=1 capmod=3 binunit=1 paramchk=0 xpart=0 tox=1.5e-8 toxm=tox cgso=0 cgdo=0 cgbo=0
    xl=0 lint=0 ll=0 lw=0 lwl=0 lln=1 lwn=1 dlc=lint llc=ll lwc=lw lwlc=lwl
    xw=0 wint=0 wl=0 ww=0 wwl=0 wln=1 wwn=1 dwc=wint wlc=wl wwc=ww wwlc=wwl
    js=1e-4 jsw=0 nj=1 xti=3 ijth=.1 cj=5e-4 mj=.5 pb=1 cjsw=5e-10 mjsw=.33 pbsw=1
    cjswg=cjsw mjswg=mjsw pbswg=pbsw tcj=0 tcjsw=0 tcjswg=0 tpb=0 tpbsw=0 tpbswg=0
    rsh=0 acm=0 calcacm=0 hdif=0 ldif=0 ld=0 rd=0 rs=0 rdc=0 rsc=0 wmlt=1 lmlt=1
"""
_INERT = """
    level lmin lmax wmin wmax noimod noia noib noic em ef af kf lintnoi
    vgs_max vgd_max vgb_max vds_max vbs_max vbd_max vgsr_max vgdr_max vgbr_max vbsr_max vbdr_max
"""  # bin limits, noise and safe operating area
# A card of version 3.1 does not see these, as in ngspice.
_SINCE_3_2 = """
    toxm vfb alpha1 acde moin noff voffcv ijth tcj tcjsw tcjswg tpb tpbsw tpbswg xl xw llc lwc lwlc
    wlc wwc wwlc acm calcacm wmlt lmlt
"""
_QUASI_STATIC_ONLY = dict.fromkeys(("nqsmod", "acnqsmod"), "the non-quasi-static charge model")

_TABLE = dict(entry.split("=") for entry in (_BINNED + _PLAIN).split())
_COEFFICIENT_OF = {p + name: name for name in (e.partition("=")[0] for e in _BINNED.split()) for p in "lwp"}
_CARD = Vocabulary(
    "a BSIM3 model",
    defaults={},
    optional={*_TABLE, *_COEFFICIENT_OF, "tnom"},
    inert=frozenset(_INERT.split()),
    aliases={f"{prefix}vtho": f"{prefix}vth0" for prefix in ("", "l", "w", "p")},
    unsupported=_QUASI_STATIC_ONLY,
    lenient=True,  # published cards carry names of HSPICE's, such as tref and php
)
INSTANCE = Vocabulary(
    "a BSIM3 transistor",
    defaults={"l": 5e-6, "w": 5e-6, "geo": 0, "delvto": 0, "mulu0": 1},
    optional={"ad", "as", "pd", "ps", "nrd", "nrs", "temp", "dtemp"},
    inert={"m", "off"},
    unsupported={**_QUASI_STATIC_ONLY, **INITIAL_VOLTAGES},
)


def _of_version(given: dict[str, float]) -> dict[str, float]:
    version = given.get("version", 3.3)
    if not 3.1 <= version < 3.4:
        raise ParameterError("version", f"BSIM3 version {version:g} is not supported; use 3.1 to 3.3")
    unseen = _SINCE_3_2.split() if version < 3.2 else ["lmlt"] if version >= 3.3 else []
    for name in [name for name in given if _COEFFICIENT_OF.get(name, name) in unseen]:
        if given.pop(name):
            warn_once(f"warning: '{name}' is ignored, as it is not a parameter of BSIM3 version {version:g}")
    return given


def _with_defaults(polarity: float, given: dict[str, float]) -> dict[str, float]:
    values = {"capmod": 2.0} if given.get("version", 3.3) < 3.2 else {}
    if given.get("mobmod") == 3:
        values |= {"uc": -0.0465, "uc1": -0.056}
    values |= {name: value for name, value in given.items() if name not in _COEFFICIENT_OF}
    for name, text in _TABLE.items():
        default = values[text] if text in values else float(text.split("|")[0 if polarity > 0 else -1])
        values.setdefault(name, default)
    return values | {"polarity": polarity}


def _check(values: dict[str, float]) -> None:
    require_choice(values, "mobmod", 1, 2, 3)
    require_choice(values, "capmod", *range(3 if values["version"] < 3.2 else 4))
    require_choice(values, "acm", 0, 2, 3, 12)
    require_positive(values, "tox", "toxm", "nj", "wmlt", "lmlt")
    for name in ("lln", "lwn", "wln", "wwn"):
        if abs(values[name]) > 15:  # a length in metres to such a power overflows
            raise ParameterError(name, f"{name}={values[name]:g} is too large for the exponent of a length")


def _oxide(values: dict[str, float], given: dict[str, float]) -> None:
    """The capacitances that default to what follows from its thickness."""
    values["toxp"] = values["tox"]
    cox = values["coxe"] = values["coxp"] = _OXIDE_PERMITTIVITY / values["tox"]
    derived = {"cf": 2 * _OXIDE_PERMITTIVITY / math.pi * math.log(1 + 4e-7 / values["tox"])}
    derived["cgbo"] = 2 * values["dwc"] * cox
    for side in "sd":
        from_overlap = values["dlc"] * cox - values[f"cg{side}l"]
        derived[f"cg{side}o"] = from_overlap if given.get("dlc", 0) > 0 else 0.6 * values["xj"] * cox
    values |= {name: value for name, value in derived.items() if name not in given}


@lru_cache(maxsize=1024)
def read_card(polarity: float, entries: tuple[tuple[str, float], ...]) -> Card:
    given = _of_version(_CARD.read(dict(entries)))
    for name, largest in (("nch", 1e20), ("ngate", 1.000001e24)):
        if given.get(name, 0) > largest:  # such a doping can only be per cubic metre
            given[name] *= 1e-6
    values = _with_defaults(polarity, given)
    _check(values)
    _oxide(values, given)
    varying = {_COEFFICIENT_OF[name] for name in given.keys() & _COEFFICIENT_OF.keys()}
    get = given.get
    binned = tuple(
        (name, get(f"l{name}", 0.0), get(f"w{name}", 0.0), get(f"p{name}", 0.0)) for name in varying
    )
    return Card(values, binned, frozenset(given))
